"""Importing an operator's own answers: the files they come in, and pinning them."""

import hashlib
import json

import pytest

from contents import QUESTION, REWORDING, ask, filled, is_held, purge, wait_until_indexed
from harness import wait_for
from redis_server import RedisServer

CURATED = "Use the link on the sign-in page."
DAY = 86_400
ACME = ["--tenant", f"name=acme,key-sha256={hashlib.sha256(b'sk-test').hexdigest()}"]
SERVE_FLAGS = ["--audit=0"]


@pytest.fixture
def load(tmp_path):
    """Imports a file's bytes, or else answers by prompt."""

    def run_import(server, contents, *flags, status=0):
        if not isinstance(contents, bytes):
            rows = [{"prompt": prompt, "answer": answer} for prompt, answer in contents.items()]
            contents = json.dumps(rows).encode()
        (tmp_path / "faq").write_bytes(contents)
        whose = [] if {"--api-key", "--tenant"} & set(flags) else ["--api-key", "sk-test"]
        result = server.verb("import", tmp_path / "faq", *whose, *flags)
        assert result.returncode == status, result.stderr
        return result.stderr

    return run_import


def served(server, prompt=QUESTION, **options):
    reply = ask(server, prompt, cached=True, **options)
    return reply.content if reply.status == 200 else None


def pins(server):
    return server.admin.get("/admin/v1/entries?pinned=true").json()["entries"]


def test_a_spreadsheets_file_imports(proxy, load, key):
    table = "Question,Answer,Cost\r\nOù est le café ?,“Là-bas” – 5 €,$1.5\r\nAnd tea?,Here.,n/a\r\n"
    warnings = load(proxy, table.encode("cp1252"), "--api-key", key)
    assert "faq:2: the text is not UTF-8, so it is read as Windows-1252" in warnings
    assert "costs are skipped" in warnings
    assert served(proxy, "Où est le café ?", key=key) == "“Là-bas” – 5 €"
    assert served(proxy, "And tea?", key=key) == "Here."


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ("Где посылка?,В пути\n".encode("cp1251"), "faq:2: the text is not UTF-8 (a legacy"),
        ("荷物はどこ,配送中\n".encode("shift_jis"), "faq:2: the text is not UTF-8 (a legacy"),
        (b"Caf\xc3\xa9,A\nCaf\xe9,B\n", "faq:3: the text is not UTF-8 (a legacy"),
        (b"Caf\xe9,A\nCaf\xc3\xa9,B\n", "faq:3: the file mixes encodings"),
    ],
)
def test_other_encodings_are_not_taken_for_windows_1252(proxy, load, key, rows, error):
    assert error in load(proxy, b"Question,Answer\n" + rows, "--api-key", key, status=1)


@pytest.mark.parametrize("pin", [False, True])
def test_the_credential_check_replaces_only_what_is_not_pinned(launch, load, pin):
    server = launch.serve(*ACME, *SERVE_FLAGS)
    load(server, {QUESTION: CURATED}, "--tenant", "acme", *["--pin"] * pin)
    assert server.chat(QUESTION).outcome == "miss"
    after = server.chat(QUESTION)
    assert (after.outcome, after.content == CURATED) == ("exact", pin)


def test_a_pin_outlasts_time_refreshes_feedback_and_a_restart(launch, load, tmp_path):
    flags = ["--data-dir", tmp_path / "data", "--rule=model=*,lifetime=1h", *SERVE_FLAGS]
    server = launch.serve(*flags, clocked=True)
    load(server, {QUESTION: CURATED}, "--pin")
    server.advance(400 * DAY)
    assert server.chat(QUESTION, headers={"Cache-Control": "no-cache"}).content != CURATED
    hit = server.chat(QUESTION)
    assert hit.content == CURATED
    assert "ttl=" not in hit.headers["Cache-Status"]
    assert server.verb("feedback", hit.entry_id, "--api-key", "sk-test").returncode == 0
    assert "never: it is pinned" in server.verb("show", hit.entry_id).stdout
    server.kill()

    server = launch.serve(*flags)
    wait_until_indexed(server)
    assert served(server) == served(server, REWORDING) == CURATED
    assert purge(server, entry_id=hit.entry_id) == 1
    assert served(server) is None


def test_only_a_pin_replaces_a_pin(proxy, load, key):
    load(proxy, {QUESTION: CURATED}, "--pin", "--api-key", key)
    assert "has a pinned answer" in load(proxy, {QUESTION: "No."}, "--api-key", key, status=1)
    assert served(proxy, key=key) == CURATED
    load(proxy, {QUESTION: "Call us."}, "--pin", "--api-key", key)
    assert served(proxy, key=key) == "Call us."


def test_pins_count_towards_the_capacity_and_are_never_evicted(launch, load):
    server = launch.serve("--capacity=10", *SERVE_FLAGS)
    curated = {f"Curated {number}": CURATED for number in range(11)}
    load(server, dict(list(curated.items())[:6]), "--pin")
    filled(server, 60)
    cache = server.admin.get("/admin/v1/stats").json()["cache"]
    assert (cache["entries"], cache["pinned_entries"]) == (10, 6)
    assert server.verb("purge", "--pinned=false").stdout == "Purged 4 entries.\n"

    assert "no room to pin it" in load(server, curated, "--pin", status=1)
    assert not any(is_held(server, prompt) for prompt in filled(server, 3))
    assert [is_held(server, prompt) for prompt in curated] == [True] * 10 + [False]


def test_pins_leave_half_of_the_memory_to_other_answers(launch, load):
    server = launch.serve("--max-memory=1MiB", *SERVE_FLAGS)
    long_answers = {f"Curated {number}": "word " * 10_000 for number in range(20)}
    assert "no room to pin it" in load(server, long_answers, "--pin", status=1)
    pinned = len(pins(server))
    *_, last = filled(server, 300)
    assert is_held(server, last)
    assert len(pins(server)) == pinned > 0
    assert server.admin.get("/admin/v1/stats").json()["cache"]["bytes"] <= 1 << 20


def test_an_export_keeps_pins_and_can_be_pinned(launch, load, tmp_path):
    source, target = launch.serve(), launch.serve()
    load(source, {QUESTION: CURATED}, "--pin")
    filled(source, 2)
    assert source.verb("export", tmp_path / "export").returncode == 0
    for flags, pinned in (([], 1), (["--pin"], 3)):
        assert target.verb("import", tmp_path / "export", *flags).returncode == 0
        assert len(pins(target)) == pinned


def test_a_fleet_keeps_a_pin_until_it_is_purged(launch, load, tmp_path):
    with RedisServer(tmp_path) as redis:
        flags = ["--redis", redis.url, *SERVE_FLAGS]
        first, second = launch.serve(*flags), launch.serve(*flags)
        for text in ("An early draft.", CURATED):
            load(first, {QUESTION: text}, "--pin")
            wait_for(lambda text=text: served(second) == text, "the pin")
        second.chat(QUESTION, headers={"Cache-Control": "no-cache"})
        wait_for(
            lambda: [CURATED.encode() in m for m in redis.members("reprise:pins")] == [True],
            "the set",
        )
        assert served(first) == served(second) == CURATED
        first.stop()
        second.stop()
        redis.call("XTRIM", "reprise:changes", "MAXLEN", 0)

        late = launch.serve(*flags, "--data-dir", tmp_path / "late")
        assert served(late) == CURATED
        late.stop()

        purging = launch.serve(*flags)
        assert purge(purging, pinned=True) == 1
        wait_for(lambda: not redis.members("reprise:pins"), "the pin to leave Redis")
        purging.stop()

        # A month on, an ordinary purge would be forgotten before this replica came back.
        survivor = launch.serve(*flags, clocked=True)
        survivor.advance(30 * DAY)
        purges = len(redis.members("reprise:purges"))
        redis.call("SADD", "reprise:purges", "something to bring on a merge")
        wait_for(lambda: len(redis.members("reprise:purges")) <= purges, "old purges to go")
        late = launch.serve(*flags, "--data-dir", tmp_path / "late")
        assert pins(late) == pins(survivor) == []
