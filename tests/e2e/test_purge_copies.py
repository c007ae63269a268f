"""A purged answer does not come back from a copy."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from contents import QUESTION, REWORDING, ask, is_held, numbered
from harness import answers, held, wait_for
from redis_server import RedisServer

SERVE_FLAGS = ["--audit=0"]
BAD = "Refunds are made within 30 days."
GOOD = "Use the link on the sign-in page."


def fill(server, upstream, texts, batch="batch", **options):
    """Gives each text to a prompt of its own, and returns the entries' ids."""
    upstream.script(*map(answers, texts))
    return [ask(server, numbered(n, batch), **options).entry_id for n in range(len(texts))]


def holding(server, count, **options):
    return [is_held(server, numbered(number), **options) for number in range(count)]


def purge(server, *flags):
    result = server.verb("purge", *flags)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("by", ["--id", "--similar-to"])
@pytest.mark.parametrize("with_copies", [False, True])
def test_the_prompt_gets_a_new_answer_once_the_copies_are_gone(
    proxy, upstream, key, by, with_copies
):
    upstream.script(answers(BAD), answers(BAD), answers(GOOD))
    entry = proxy.chat(QUESTION, key=key).entry_id
    proxy.chat(REWORDING, key=key, headers={"Cache-Control": "no-cache"})
    proxy.drain()
    tenant = proxy.admin.get(f"/admin/v1/entries/{entry}").json()["tenant_id"]
    near = ["--similar-to", QUESTION, "--min-similarity=0.999", "--tenant-id", tenant]
    said = purge(
        proxy, *(["--id", entry] if by == "--id" else near), *["--with-copies"] * with_copies
    )
    if with_copies:
        assert said == "Purged 2 entries, including 1 copy.\n"
    else:
        assert "1 copy of the same text can still be served" in said
        assert proxy.chat(QUESTION, key=key).content == BAD
        purge(proxy, *re.search("reprise purge (.*)", said)[1].split())
    assert proxy.chat(QUESTION, key=key).content == GOOD


def test_copies_are_one_tenants_and_a_dry_run_only_counts(proxy, upstream, key):
    first, *_ = fill(proxy, upstream, [BAD, GOOD, BAD + "\n", BAD], key=key)
    fill(proxy, upstream, [BAD], key=f"{key}-other")
    assert "2 copies of the same text would remain" in purge(proxy, "--id", first, "--dry-run")
    counted = json.loads(purge(proxy, "--id", first, "--with-copies", "--dry-run", "--json"))
    assert counted == {"purged": 3, "copies": {"purged": 2, "left": 0, "ids": []}}
    assert holding(proxy, 4, key=key) == [True] * 4

    purge(proxy, "--id", first, "--with-copies")
    assert holding(proxy, 4, key=key) == [False, True, False, False]
    assert is_held(proxy, numbered(0), key=f"{key}-other")


def test_copies_stay_within_a_namespace_that_is_named(proxy, upstream, key):
    upstream.default = answers(BAD)
    for name in ("shop", "blog"):
        proxy.chat(QUESTION, key=key, headers={"Reprise-Namespace": f"{key}-{name}"})
    assert purge(proxy, "--namespace", f"{key}-shop", "--with-copies") == "Purged 1 entry.\n"


def test_entries_are_listed_and_purged_by_their_answers_text(launch, upstream, tmp_path):
    flags = ("--data-dir", tmp_path, *SERVE_FLAGS)
    server = launch.serve(*flags, upstream=upstream)
    fill(server, upstream, [BAD, GOOD, "Allow up to 30 DAYS for it."])
    listed = server.admin.get("/admin/v1/entries?answer_contains=30+days").json()["entries"]
    assert len(listed) == 2
    assert "may not be empty" in server.verb("purge", "--answer-contains", " ").stderr
    assert purge(server, "--answer-contains", "30 days") == "Purged 2 entries.\n"
    server.kill()
    assert holding(launch.serve(*flags, upstream=upstream), 3) == [False, True, False]
    assert not any(b"30 days" in path.read_bytes() for path in tmp_path.iterdir())


@pytest.mark.parametrize(("text", "kept"), [(BAD, False), (GOOD, True)])
def test_a_copy_that_is_in_flight_is_kept_out(proxy, upstream, key, text, kept):
    (entry,) = fill(proxy, upstream, [BAD], key=key)
    gate = threading.Event()
    upstream.script(held(gate, answers(text)))
    with ThreadPoolExecutor() as pool:
        late = pool.submit(ask, proxy, numbered(1), key=key)
        upstream.wait_for_calls(2)
        purge(proxy, "--id", entry, "--with-copies")
        gate.set()
        assert late.result().content == text
    assert is_held(proxy, numbered(1), key=key) == kept


def test_a_fleet_purges_copies_that_only_a_stopped_replica_holds(launch, upstream, tmp_path, stubs):
    with RedisServer(tmp_path) as redis:
        flags = ["--redis", redis.url, *SERVE_FLAGS]
        away = launch.serve(*flags, "--data-dir", tmp_path / "away", upstream=upstream)
        fill(away, upstream, [BAD, GOOD])
        away.stop()
        redis.call("XTRIM", "reprise:changes", "MAXLEN", 0)

        here = launch.serve(*flags, upstream=upstream)
        (entry,) = fill(here, upstream, [BAD], "here")
        assert purge(here, "--id", entry, "--with-copies") == "Purged 1 entry.\n"
        here.stop()

        back = launch.serve(*flags, "--data-dir", tmp_path / "away", upstream=upstream)
        wait_for(lambda: holding(back, 2) == [False, True], "the purge")

        # The first release skips a purge without `at`, and would take this one for "everything".
        stored = [
            stubs.records_pb2.StoredPurge.FromString(m) for m in redis.members("reprise:purges")
        ]
        assert {(p.HasField("at"), p.HasField("entry_id")) for p in stored} == {
            (True, True),
            (False, False),
        }
