"""What was written against a release, or stored by it, keeps working.

release.py recorded tests/data/releases. When a test here fails, change the product, not the record.
The C++ client is held to its interface in tests/client.
"""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import interface
from contents import QUESTION, REWORDING, wait_until_indexed
from harness import ROOT
from release import FLAGS, answer_of, request, send


@pytest.fixture(
    params=sorted((ROOT / "tests" / "data" / "releases").iterdir()), ids=lambda path: path.name
)
def release(request):
    return request.param


@pytest.mark.parametrize("part", interface.PARTS, ids=lambda part: part.__name__)
def test_the_interface_has_lost_nothing(release, part, launch, tmp_path):
    released = set((release / f"{part.__name__}.txt").read_text().splitlines())
    assert released
    assert sorted(released - set(part(launch, tmp_path))) == []


def assert_every_request_hits(server, release):
    stored = [json.loads(line) for line in (release / "requests.jsonl").read_text().splitlines()]
    assert server.metric("entries") == len(stored)
    for one in stored:
        # A credential gets no hits until the upstream has accepted it.
        send(server, request("Hello", headers=one["headers"] | {"Reprise-Match": None}), "no-store")
        reply = send(server, one, "only-if-cached")
        assert (reply.outcome, reply.entry_id) == ("exact", one["entry_id"]), one
        assert answer_of(reply) == one["answer"]

    wait_until_indexed(server)
    reworded = send(server, request(REWORDING, model="gpt-4o"), "only-if-cached")
    original = send(server, request(QUESTION, model="gpt-4o"), "only-if-cached")
    assert (reworded.outcome, reworded.entry_id) == ("semantic", original.entry_id)


def test_its_data_folder_opens_whole_and_hits(release, launch, tmp_path):
    with closing(sqlite3.connect(shutil.copy(release / "reprise.db", tmp_path))) as database:
        states = [name for (name,) in database.execute("SELECT CAST(name AS TEXT) FROM states")]
    server = launch.serve(*FLAGS, f"--data-dir={tmp_path}")

    # Under any other id, the stored vectors and what was learned would be thrown away.
    embedder = server.admin.get("/admin/v1/stats").json()["embedder"]
    assert f"risk/{embedder}" in states
    assert "afresh" not in server.log
    assert_every_request_hits(server, release)
    assert server.metric("fallbacks_total", reason="store_damaged") == 0


def test_its_export_is_imported_whole_and_hits(release, launch):
    server = launch.serve(*FLAGS)
    result = server.verb("import", release / "export.jsonl")
    assert result.returncode == 0, result.stderr
    assert_every_request_hits(server, release)
