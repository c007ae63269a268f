"""The data folder, through the running server."""

import itertools
import json
import random
import resource
import shutil
import sqlite3
import stat
import threading
from contextlib import closing
from http.client import HTTPException

import pytest

from contents import (
    FIXTURE,
    FIXTURE_FLAGS,
    QUESTION,
    REWORDING,
    ask,
    filled,
    is_held,
    numbered,
    other_embedder,
    purge,
    wait_until_indexed,
)
from harness import run, wait_for

LISTENERS = [f"--{name}=127.0.0.1:0" for name in ("grpc", "http", "admin")]


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def start(launch, folder):
    return lambda *flags, **options: launch.serve("--data-dir", folder, *flags, **options)


def on_disk(folder):
    return b"".join(path.read_bytes() for path in sorted(folder.iterdir()))


def report_wrong(server, entry_id, **more):
    feedback = {"entry_id": entry_id, "wrong": True, **more}
    reply = server.http.post("/reprise/v1/feedback", feedback, {"Authorization": "Bearer sk-test"})
    assert reply.status < 300, reply.text


def refusal(folder, *flags):
    result = run("serve", "--upstream=mock", *LISTENERS, "--data-dir", folder, *flags)
    assert result.returncode == 1, result.stderr
    return result.stderr


def test_answers_and_learning_survive_a_restart(start):
    server = start(clocked=True)
    first = ask(server, QUESTION)
    other = ask(server, "How do I close my account?")
    untaught = server.metric("wrong_hit_ratio")
    server.drain()
    assert ask(server, REWORDING).outcome == "semantic"
    report_wrong(server, first.entry_id, prompt=REWORDING)
    taught = server.metric("wrong_hit_ratio")
    server.stop()

    server = start(clocked=True)
    again = ask(server, QUESTION)
    assert (again.outcome, again.content) == ("exact", first.content)
    assert again.entry_id == first.entry_id
    assert server.metric("wrong_hit_ratio") == taught != untaught
    wait_until_indexed(server)
    explained = server.verb("explain", "--json", "--api-key=sk-test", "How can I close my account?")
    assert json.loads(explained.stdout)["candidate"]["id"] == other.entry_id
    assert ask(server, REWORDING).entry_id != first.entry_id


def test_files_are_owner_only_and_hold_no_credential(start, folder):
    server = start()
    server.chat(QUESTION, key="sk-must-not-reach-the-disk")
    wait_for(lambda: QUESTION.encode() in on_disk(folder), "the write")
    assert b"must-not-reach" not in on_disk(folder)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}


def test_an_entry_expires_on_time_and_leaves_the_file(start, folder):
    server = start(clocked=True)
    answer = ask(server, QUESTION).content
    server.stop()
    server = start("--lifetime=1h", clocked=True)
    server.advance(3601)
    assert not is_held(server, QUESTION)
    wait_for(lambda: server.metric("entries") == 0, "the expiry")
    server.stop()
    assert answer.encode() not in on_disk(folder)


def test_kill_and_restart_loses_no_purge_and_nothing_written(start, folder):
    choose = random.Random(5)
    written, purged = {}, []
    noise = (numbered(n, "noise") for n in itertools.count())

    def keep_busy(server):
        try:
            for prompt in noise:
                ask(server, prompt)
        except (OSError, HTTPException):
            return

    for turn in range(6):
        server = start()
        assert server.metric("fallbacks_total", reason="store_damaged") == 0
        assert [prompt for prompt in purged if is_held(server, prompt)] == []
        assert {p: ask(server, p, cached=True).entry_id for p in written} == written

        busy = threading.Thread(target=keep_busy, args=(server,))
        busy.start()
        written |= filled(server, 8, f"turn {turn}")
        if turn % 2 == 0:
            for prompt in choose.sample(sorted(written), 3):
                purge(server, entry_id=written.pop(prompt))
                purged.append(prompt)
        else:
            # Writes are in order, so once a later answer is in the file, these are committed.
            for marker in (f"marker {turn} a", f"marker {turn} b"):
                ask(server, marker)
                wait_for(lambda m=marker: m.encode() in on_disk(folder), "the write")
        server.kill()
        busy.join()
        assert not any(prompt.encode() in on_disk(folder) for prompt in purged)


def test_a_report_of_a_wrong_answer_is_as_durable_as_a_purge(start):
    server = start()
    entry = ask(server, QUESTION).entry_id
    purge(server, tag="nothing")  # Puts the entry on disk.
    report_wrong(server, entry)
    server.kill()
    assert not is_held(start(), QUESTION)


def test_a_smaller_capacity_trims_for_good(start):
    server = start()
    filled(server, 30)
    server.stop()
    server = start("--capacity=10")
    assert server.metric("entries") == 10
    server.stop()
    assert start().metric("entries") == 10


def test_another_embedder_embeds_again(start, upstream):
    server = start(clocked=True)
    answer = ask(server, QUESTION).content
    server.drain()
    server.stop()

    server = start(*other_embedder(upstream), clocked=True)
    assert ask(server, QUESTION).outcome == "exact"
    wait_until_indexed(server)
    assert QUESTION in [request.json()["input"] for request in upstream.requests]
    reworded = ask(server, QUESTION.upper())
    assert (reworded.outcome, reworded.content) == ("semantic", answer)
    server.stop()

    server = start(clocked=True)
    wait_until_indexed(server)
    assert ask(server, REWORDING).outcome == "semantic"


def test_a_full_disk_degrades_to_memory_and_recovers(start):
    server = start()
    entries = filled(server, 20)
    purge(server, tag="nothing")
    doomed = numbered(0)
    # Large enough for the server's own log, and too small for its database.
    limits = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (1024, limits[1]))

    ask(server, QUESTION)
    wait_for(lambda: server.metric("store_healthy") == 0, "the failure")
    assert server.metric("fallbacks_total", reason="store_failed") > 0
    assert ask(server, QUESTION).outcome == "exact"
    refused = server.admin.post("/admin/v1/purge", {"selector": {"entry_id": entries[doomed]}})
    assert refused.status == 503, refused.text
    assert "done in memory, but a restart may undo it" in refused.text
    assert not is_held(server, doomed)
    for verb in (["feedback", entries[numbered(1)]], ["import", "-", "--anonymous"]):
        result = server.verb(*verb, input="prompt,response\nHello,Hi\n")
        assert result.returncode == 1
        assert "a restart may undo it" in result.stderr

    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, limits)
    wait_for(lambda: server.metric("store_healthy") == 1, "the recovery")
    server.kill()
    server = start()
    assert is_held(server, QUESTION)
    assert not is_held(server, doomed)


def test_a_second_process_is_refused(start, folder):
    server = start()
    assert "in use by another process" in refusal(folder)
    assert ask(server, QUESTION).status == 200


def test_damaged_files_are_each_set_aside(start, folder):
    folder.mkdir()
    for number in (1, 2):
        rubbish = random.Random(number).randbytes(9000)
        (folder / "reprise.db").write_bytes(rubbish)
        server = start()
        assert server.metric("fallbacks_total", reason="store_damaged") == 1
        ask(server, QUESTION)
        server.stop()
        assert (folder / f"reprise.db.damaged-{number}").read_bytes() == rubbish
    assert is_held(start(), QUESTION)


def test_the_first_format_is_still_read(start, folder):
    """The fixture also pins how requests are hashed. Never make it again."""
    folder.mkdir()
    shutil.copy(FIXTURE / "reprise.db", folder)
    server = start(*FIXTURE_FLAGS)
    assert ask(server, QUESTION).content == "Use the link on the sign-in page."
    wait_until_indexed(server)
    assert ask(server, REWORDING).outcome == "semantic"
    assert "afresh" not in server.log


def test_a_newer_format_is_refused_untouched(folder):
    folder.mkdir()
    with closing(sqlite3.connect(shutil.copy(FIXTURE / "reprise.db", folder))) as database:
        database.execute("PRAGMA user_version = 1000")
    before = on_disk(folder)
    assert "format 1000, which is newer" in refusal(folder)
    assert on_disk(folder) == before
    assert [path.name for path in folder.iterdir()] == ["reprise.db"]
