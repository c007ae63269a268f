"""A person's review of a random sample of hits, and the standing that it settles."""

import json
import os
import pty
import subprocess
import termios

import pytest

from harness import BUILD, PATIENCE, answers

QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"
ANSWER = "Use the link on the sign-in page."


@pytest.fixture
def server(launch, upstream):
    """A proxy that holds the answer to QUESTION, and has no evidence but what a test gives it."""
    upstream.default = answers(ANSWER)
    server = launch.serve("--audit=0", upstream=upstream, clocked=True)
    server.chat(QUESTION, headers={"Reprise-Tags": "stored"})
    server.drain()
    return server


def hit(server, times=1, **options):
    for _ in range(times):
        reply = server.chat(REWORDING, **options)
        assert reply.outcome == "semantic"
    return reply


def sample(server):
    return server.admin.get("/admin/v1/review-sample?limit=1000").json()["hits"]


def mark(server, sampled, wrong):
    return server.admin.post("/admin/v1/review", {"id": sampled["id"], "wrong": wrong})


def wrong_hits(server):
    return server.admin.get("/admin/v1/stats").json()["wrong_hits"]


def test_the_sample_holds_semantic_hits_with_their_answers_and_nothing_unstored(server):
    assert server.chat(QUESTION).outcome == "exact"
    hit(server, headers={"Cache-Control": "no-store"})
    assert sample(server) == []
    hit(server)
    (sampled,) = sample(server)
    assert (sampled["hit"]["prompt"], sampled["answer"]) == (REWORDING, ANSWER)


def test_a_hit_is_marked_once_and_a_wrong_one_is_not_served_again(server):
    hit(server, times=2)
    first, second = sample(server)
    assert mark(server, first, wrong=True).json()["wrong_hits"]["reviews_wrong"] == 1
    assert mark(server, first, wrong=True).status == 404
    assert [each["id"] for each in sample(server)] == [second["id"]]
    assert server.chat(REWORDING).outcome == "miss"
    assert server.chat(QUESTION).outcome == "exact"
    assert server.metric("reviews_total", result="wrong") == 1


@pytest.mark.parametrize(("body", "field"), [({"wrong": True}, "id"), ({"id": "1" * 16}, "wrong")])
def test_a_mark_needs_both_fields(mock_proxy, body, field):
    reply = mock_proxy.admin.post("/admin/v1/review", body)
    assert (reply.status, reply.json()["error"]["param"]) == (400, field)


def test_complaints_stay_apart_from_reviews(server):
    hit(server)
    (sampled,) = sample(server)
    server.verb("feedback", sampled["hit"]["entry_id"], "--prompt", REWORDING)
    figures = wrong_hits(server)
    assert (figures["reports_wrong"], figures["reviews"]) == (1, 0)
    assert len(sample(server)) == 1


def test_a_hit_leaves_with_its_entry_or_its_own_tag(server):
    def purge(**selector):
        assert server.admin.post("/admin/v1/purge", {"selector": selector}).status == 200
        return len(sample(server))

    hit(server)
    hit(server, headers={"Reprise-Tags": "asker"})
    assert purge(tag="another") == 2
    assert purge(tag="asker") == 1
    assert purge(entry_id=sample(server)[0]["hit"]["entry_id"]) == 0


def test_a_hit_leaves_with_a_purge_of_its_answers_text(server):
    hit(server)
    for text, left in [("refund", 1), ("sign-in", 0)]:
        server.admin.post("/admin/v1/purge", {"selector": {"answer_contains": text}})
        assert len(sample(server)) == left


def test_an_old_hit_leaves(server):
    hit(server)
    server.advance(2 * 24 * 3600)
    assert sample(server) == []


def test_it_needs_the_admin_token(launch):
    server = launch.serve(env={"REPRISE_ADMIN_TOKEN": "token"})
    assert server.admin.get("/admin/v1/review-sample").status == 401
    assert mark(server, {"id": "1" * 16}, wrong=True).status == 401
    assert "admin token" in server.verb("review", input="").stderr


def test_about_as_many_right_marks_as_it_asked_for_verify_the_budget(server):
    hit(server, times=400)
    before = wrong_hits(server)
    assert before["standing"] == "unverified"
    assert server.metric("wrong_hit_standing", standing="unverified") == 1
    assert f"about {before['reviews_to_settle']} more marks" in server.verb("stats").stdout
    for sampled in sample(server):
        after = mark(server, sampled, wrong=False).json()["wrong_hits"]
        if after["standing"] != "unverified":
            break
    assert after["standing"] == "verified"
    assert after["reviews"] == pytest.approx(before["reviews_to_settle"], rel=0.5)
    assert after["high"] < 2 * after["budget"]
    assert server.metric("wrong_hit_standing", standing="verified") == 1


def test_marks_show_a_budget_that_is_broken(server):
    hit(server, times=100)
    for number, sampled in enumerate(sample(server)):
        mark(server, sampled, wrong=number % 5 == 0)
    figures = wrong_hits(server)
    assert figures["standing"] == "over_budget"
    assert figures["low"] < 0.2 < figures["high"]
    assert "over budget" in server.verb("stats").stdout


def test_the_verb_takes_a_key_for_each_hit(server):
    hit(server, times=5)
    output = server.verb("review", input="r?\nsWq").stdout
    assert output.count(ANSWER) == 4
    assert "2 reviews (1 wrong)" in output

    listed = json.loads(server.verb("review", "--json").stdout)
    assert listed["waiting"] == 3
    assert "3 reviews (1 wrong)" in server.verb("review", "--right", listed["hits"][0]["id"]).stdout
    assert "No more hits" in server.verb("review", input="rrr").stdout


def test_on_a_terminal_the_verb_needs_no_enter_and_leaves_it_as_it_was(server):
    hit(server, times=2)
    keyboard, terminal = pty.openpty()
    usual = termios.tcgetattr(terminal)
    command = [BUILD / "reprise", "review", "--server", server.grpc]
    with subprocess.Popen(command, stdin=terminal, stdout=subprocess.PIPE) as verb:
        for key in (b"r", b"\x03"):
            shown = b""
            while not shown.endswith(b"[q]uit? "):
                piece = verb.stdout.read1()
                assert piece, shown
                shown += piece
            os.write(keyboard, key)
        assert verb.wait(PATIENCE) == 0
    assert termios.tcgetattr(terminal) == usual
    assert wrong_hits(server)["reviews"] == 1
    os.close(keyboard)
    os.close(terminal)
