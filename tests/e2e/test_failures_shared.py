"""Identical requests in flight share one call, and every follower has a way out."""

import concurrent.futures
import contextlib
import hashlib
import os
import random
import threading

import pytest

from harness import Reply, answers, fails, hangs, held, sends, stream_chunks, streams, wait_for

QUESTION = "How do I reset my password?"
TEXT = "Open the settings."
EVENTS = stream_chunks(TEXT, usage={"prompt_tokens": 10, "completion_tokens": 20})
WITH_USAGE = {"stream": True, "stream_options": {"include_usage": True}}
ACME_KEYS = ("sk-leader", "sk-checked", "sk-unchecked")


@pytest.fixture(scope="module")
def proxy(module_launch, module_upstream):
    """On one processor it has one network thread, so it takes requests strictly in turn."""
    digests = ",".join(f"key-sha256={hashlib.sha256(k.encode()).hexdigest()}" for k in ACME_KEYS)
    return module_launch.serve(
        f"--tenant=name=acme,{digests}",
        "--max-answer=64MiB",
        upstream=module_upstream,
        clocked=True,
        preexec_fn=lambda: os.sched_setaffinity(0, [max(os.sched_getaffinity(0))]),
    )


class Callers:
    """Sends QUESTION, and returns once the proxy has the request in hand."""

    def __init__(self, server, upstream, key):
        self.server, self.upstream, self.key = server, upstream, key
        self.pending = 0
        self.wait_for_pending(0)

    def wait_for_pending(self, count):
        self.pending = count
        wait_for(lambda: self.server.metric("pending_requests") == count, f"{count} pending")

    def lead(self, responder, **fields):
        self.upstream.script(responder)
        calls = self.upstream.calls
        connection = self.follow(**fields)
        self.upstream.wait_for_calls(calls + 1)
        return connection

    def follow(self, **fields):
        connection = self.server.send_chat(QUESTION, **{"key": self.key, **fields})
        self.wait_for_pending(self.pending + 1)
        self.catch_up()
        return connection

    def catch_up(self):
        assert self.server.http.get("/reprise/").status == 404


@pytest.fixture
def callers(proxy, upstream, key):
    return Callers(proxy, upstream, key)


@pytest.fixture
def gate():
    return threading.Event()


def finish(connection):
    return Reply.read(connection.getresponse())


@pytest.mark.parametrize("leader_streams", [False, True])
def test_plain_and_streamed_callers_share_one_call(proxy, upstream, callers, gate, leader_streams):
    before = proxy.metrics()
    waiting = [callers.lead(held(gate, answers(TEXT)), stream=leader_streams)]
    waiting += [callers.follow(**fields) for fields in ({}, {"stream": True}, WITH_USAGE)]
    gate.set()
    leader, plain, streamed, counted = replies = [finish(each) for each in waiting]

    assert [(r.outcome, r.content) for r in replies] == [("miss", TEXT)] + [("shared", TEXT)] * 3
    assert {reply.entry_id for reply in replies} == {leader.entry_id}
    assert plain.headers["Cache-Status"] == "reprise; fwd=miss; collapsed"
    ids = {plain.json()["id"], *(c["id"] for r in (streamed, counted) for c in r.chunks)}
    assert len(ids - {"chatcmpl-fake"}) == 3
    assert not any("usage" in chunk for chunk in streamed.chunks)
    assert counted.chunks[-1]["usage"] == plain.json()["usage"]
    assert upstream.calls == 1
    after = proxy.metrics()
    assert [after(n) - before(n) for n in ("tokens_spent_total", "tokens_saved_total")] == [30, 90]


def test_a_late_follower_catches_up_with_a_live_stream(callers, gate):
    leader = callers.lead(streams(*EVENTS[:2], gate, *EVENTS[2:]), stream=True).getresponse()
    leader.readline()
    follower = callers.follow(stream=True).getresponse()
    assert b'"role"' in follower.readline()
    gate.set()
    assert Reply.read(follower).content == Reply.read(leader).content == TEXT


@pytest.mark.parametrize(
    ("failure", "stream"),
    [
        (fails(500), False),
        (sends(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n"), False),
        (answers("Open", "length"), False),
        (streams({"error": {"message": "No."}}), True),
        (streams(), True),
    ],
    ids=["500", "broken", "cut off", "error event", "empty stream"],
)
def test_followers_make_their_own_calls_if_the_leader_gets_nothing_fit_to_share(
    proxy, upstream, callers, gate, failure, stream
):
    before = proxy.metric("fallbacks_total", reason="shared_call_left")
    upstream.default = answers(TEXT)
    leader = callers.lead(held(gate, failure), stream=stream)
    followers = [callers.follow(), callers.follow(stream=True)]
    gate.set()
    assert TEXT not in finish(leader).text
    assert [finish(each).content for each in followers] == [TEXT, TEXT]
    assert upstream.calls <= 3
    assert proxy.metric("fallbacks_total", reason="shared_call_left") == before + 2


def test_a_stream_that_breaks_midway_tells_its_readers_and_frees_the_rest(upstream, callers, gate):
    upstream.default = answers(TEXT)
    leader = callers.lead(streams(*EVENTS[:2], gate, end=False), stream=True)
    reader, waiter = callers.follow(stream=True).getresponse(), callers.follow()
    gate.set()
    assert "error" in finish(leader).chunks[-1]
    assert "error" in Reply.read(reader).chunks[-1]
    assert finish(waiter).content == TEXT


@pytest.mark.parametrize("stream", [False, True])
def test_the_call_outlives_a_leader_that_vanishes(proxy, upstream, callers, gate, key, stream):
    leader = callers.lead(held(gate, answers(TEXT)), stream=stream)
    followers = [callers.follow(), callers.follow(stream=True)]
    leader.close()
    callers.catch_up()
    gate.set()
    assert [(r.outcome, r.content) for r in map(finish, followers)] == [("shared", TEXT)] * 2
    assert (proxy.chat(QUESTION, key=key).outcome, upstream.calls) == ("exact", 1)


def test_a_follower_that_vanishes_is_let_go(callers, gate):
    leader = callers.lead(held(gate, answers(TEXT)))
    callers.follow().close()
    callers.wait_for_pending(1)
    gate.set()
    assert finish(leader).content == TEXT


def test_the_call_is_cancelled_when_everyone_has_gone(upstream, callers):
    for connection in (callers.lead(hangs()), callers.follow()):
        connection.close()
    wait_for(lambda: upstream.requests[0].abandoned)
    callers.wait_for_pending(0)
    assert upstream.calls == 1


def test_a_follower_leaves_a_silent_call(proxy, upstream, callers):
    with contextlib.closing(callers.lead(hangs())):
        follower = callers.follow()
        proxy.advance(61)
        assert (finish(follower).outcome, upstream.calls) == ("miss", 2)


@pytest.mark.parametrize("stalled", ["leader", "follower"])
def test_a_stalled_reader_is_cut_off_and_holds_up_nobody(callers, gate, stalled):
    text = ("x" * 50_000 + " ") * 500
    leader = callers.lead(held(gate, answers(text)), stream=True)
    follower = callers.follow(stream=True)
    slow, fast = (leader, follower) if stalled == "leader" else (follower, leader)
    gate.set()
    assert len(finish(fast).content) == len(text)
    assert "too slowly" in finish(slow).chunks[-1]["error"]["message"]


def test_an_unchecked_credential_rides_on_no_other(proxy, upstream, callers, gate):
    proxy.chat("Hello", key="sk-checked")
    callers.wait_for_pending(0)
    leader = callers.lead(held(gate, answers(TEXT)), key="sk-leader", user="ride")
    checked = callers.follow(key="sk-checked", user="ride")
    upstream.script(fails(401))
    assert proxy.chat(QUESTION, key="sk-unchecked", user="ride").status == 401
    gate.set()
    assert [finish(each).outcome for each in (leader, checked)] == ["miss", "shared"]


@pytest.mark.parametrize(
    ("leader_control", "follower_control"), [("", "no-cache"), ("no-store", "")]
)
def test_controls_that_rule_out_sharing(proxy, callers, key, leader_control, follower_control):
    with contextlib.closing(callers.lead(hangs(), headers={"Cache-Control": leader_control})):
        reply = proxy.chat(QUESTION, key=key, headers={"Cache-Control": follower_control})
        assert reply.outcome == "miss"


def test_a_purged_answer_reaches_no_later_request(proxy, upstream, callers, gate, key):
    leader = callers.lead(held(gate, answers("Old.")), headers={"Reprise-Tags": "old"})
    assert proxy.verb("purge", "--tag", "old").returncode == 0
    upstream.default = answers("New.")
    assert proxy.chat(QUESTION, key=key, headers={"Cache-Control": "no-store"}).content == "New."
    gate.set()
    assert (finish(leader).content, proxy.chat(QUESTION, key=key).content) == ("Old.", "New.")


@pytest.mark.parametrize("flag", ["--shadow", "--shared-wait=0"])
def test_settings_that_share_no_calls(launch, upstream, key, flag):
    server = launch.serve(flag, upstream=upstream)
    with contextlib.closing(Callers(server, upstream, key).lead(hangs())):
        assert server.chat(QUESTION, key=key).outcome == "miss"


def test_under_a_crowd_everyone_who_stays_gets_their_own_answer(launch, upstream):
    server = launch.serve(upstream=upstream)
    failing = random.Random(1)
    echo = answers(lambda prompt: f"You said {prompt} and I agree.")
    upstream.default = lambda exchange: (fails(500) if failing.random() < 0.2 else echo)(exchange)

    def call(number):
        chance, prompt = random.Random(number), f"number {number // 12}"
        headers = {"Reprise-Exact-Only": "true"}
        connection = server.send_chat(prompt, headers=headers, stream=chance.random() < 0.5)
        with contextlib.closing(connection):
            if chance.random() < 0.25:
                return None
            reply = finish(connection)
        assert reply.status == 500 or reply.content == f"You said {prompt} and I agree."
        return reply.outcome

    with concurrent.futures.ThreadPoolExecutor(24) as pool:
        assert {"miss", "exact"} <= set(pool.map(call, range(600)))
    wait_for(lambda: server.metric("pending_requests") == 0)
