"""Upstreams that refuse, hang, reset or trickle; clients that stall or vanish; overload."""

import json
import resource
import socket
import threading

import pytest

from harness import (
    FakeUpstream,
    Reply,
    answers,
    completion,
    fails,
    hangs,
    held,
    read_reply,
    resets,
    responds,
    sends,
    stream_chunks,
    streams,
    wait_for,
)

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
EVENTS = stream_chunks("Open the settings.")
SERVE_FLAGS = ["--lifetime=1h", "--stale-if-error=1h", "--max-answer=64KiB"]


def fallbacks(server, reason):
    return server.metric("fallbacks_total", reason=reason)


def wait_for_pending(server, count):
    wait_for(lambda: server.metric("pending_requests") == count, f"{count} pending requests")


def test_an_upstream_that_refuses_gives_502(launch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        server = launch.serve(upstream=f"http://127.0.0.1:{deaf.getsockname()[1]}/v1")
        replies = [server.chat(QUESTION, stream=stream) for stream in (False, True)]
        replies.append(server.http.get("/v1/models"))
    for reply in replies:
        assert (reply.status, reply.error["code"]) == (502, "upstream_failed")
        assert reply.headers["Cache-Status"] is None
    assert server.metric("upstream_errors_total", kind="connection") == 3


def test_hits_go_on_while_the_upstream_resets(launch, upstream):
    server = launch.serve(upstream=upstream)
    upstream.script(responds(completion("Open the settings."), headers={"Connection": "close"}))
    server.chat(QUESTION)
    upstream.default = resets()
    assert (server.chat("Hello").status, upstream.calls) == (502, 2)
    assert server.chat(QUESTION).outcome == "exact"


@pytest.mark.parametrize(
    "failure",
    [
        fails(500),
        fails(429),
        resets(),
        fails(200),
        streams(b": wait\n\n", {"error": {"code": 502}}),
    ],
    ids=["500", "429", "reset", "inside a 200", "inside a stream"],
)
def test_a_failed_audit_gets_the_hit_that_it_was_to_check(launch, upstream, failure):
    server = launch.serve("--audit=1", upstream=upstream, clocked=True)
    first = server.chat(QUESTION)
    server.drain()
    upstream.default = failure
    for number in range(30):  # The first 20 hits are never audited.
        reply = server.chat(REWORDED, stream=number % 2 == 0)
        assert (reply.outcome, reply.content) == ("semantic", first.content)
    assert upstream.calls > 5
    assert server.metric("requests_total") == 31
    wait_for_pending(server, 0)


def test_a_failed_audit_does_not_bring_back_a_purged_answer(launch, upstream):
    server = launch.serve("--audit=1", upstream=upstream, clocked=True)
    server.chat(QUESTION)
    server.drain()

    def purge_and_fail(exchange):
        assert server.verb("purge", "--all").returncode == 0
        fails(500)(exchange)

    upstream.default = purge_and_fail
    replies = (server.chat(REWORDED) for _ in range(30))
    assert next(reply.status for reply in replies if reply.outcome != "semantic") == 502
    assert upstream.calls == 2


def test_an_upstream_that_hangs_is_given_up_on(launch, upstream):
    server = launch.serve("--upstream-idle-timeout=200ms", upstream=upstream)
    upstream.default = hangs()
    reply = server.chat(QUESTION)
    assert (reply.status, reply.error["code"]) == (504, "upstream_timeout")
    assert server.metric("upstream_errors_total", kind="timeout") == 1


@pytest.mark.parametrize(
    "responder",
    [
        sends(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{", resets()),
        sends(b"Not HTTP\r\n\r\n"),
    ],
    ids=["in the body", "with nonsense"],
)
def test_an_upstream_that_breaks_off_gives_502(proxy, upstream, key, responder):
    upstream.script(responder)
    assert proxy.chat(QUESTION, key=key).status == 502
    assert proxy.chat(QUESTION, key=key).outcome == "miss"


@pytest.mark.parametrize(
    "ending", [[], [b'data: {"half'], [resets()]], ids=["tidy", "torn", "reset"]
)
def test_a_stream_that_stops_early_ends_with_an_error_event(proxy, upstream, key, ending):
    gate = threading.Event()
    upstream.script(streams(*EVENTS[:2], gate, *ending))
    response = proxy.send_chat(QUESTION, key=key, stream=True).getresponse()
    gate.set()
    reply = Reply.read(response)
    assert "[DONE]" not in reply.events
    assert reply.chunks[-1]["error"]["code"] == "upstream_failed"


def test_a_trickled_answer_is_whole(proxy, upstream, key):
    body = json.dumps(completion("Voilà."), ensure_ascii=False).encode()
    wire = b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s" % (
        len(body),
        body,
    )
    upstream.script(sends(*(bytes([byte]) for byte in wire)))
    assert proxy.chat(QUESTION, key=key).body == body
    assert proxy.chat(QUESTION, key=key).outcome == "exact"


def test_a_stream_ends_at_done_though_the_upstream_lingers(proxy, upstream, key):
    upstream.script(streams(*EVENTS, threading.Event()))
    assert proxy.chat(QUESTION, key=key, stream=True).whole
    assert proxy.chat(QUESTION, key=key).outcome == "exact"
    wait_for(lambda: upstream.requests[0].abandoned)


@pytest.mark.parametrize("stream", [False, True])
def test_a_client_that_vanishes_cancels_the_call(proxy, upstream, key, stream):
    upstream.script(streams(*EVENTS[:2], threading.Event()) if stream else hangs())
    connection = proxy.send_chat(QUESTION, key=key, stream=stream)
    upstream.wait_for_calls(1)
    connection.close()
    wait_for(lambda: upstream.requests[0].abandoned)
    wait_for_pending(proxy, 0)
    assert proxy.chat(QUESTION, key=key).outcome == "miss"


@pytest.mark.parametrize("stream", [False, True])
def test_a_client_that_closes_only_its_output_is_answered(proxy, upstream, key, stream):
    gate = threading.Event()
    upstream.script(held(gate, answers("Still here.")))
    with proxy.send_chat(QUESTION, key=key, stream=stream).sock as client:
        client.shutdown(socket.SHUT_WR)
        assert client.recv(99, socket.MSG_PEEK) == b"HTTP/1.1 "
        gate.set()
        reply = read_reply(client)
    assert (reply.status, reply.whole, reply.content) == (200, True, "Still here.")


@pytest.mark.parametrize("stream", [False, True])
def test_an_answer_over_the_limit_is_passed_on_and_counted(proxy, upstream, key, stream):
    text = ("x" * 999 + " ") * 1000
    upstream.script(answers(text))
    before = fallbacks(proxy, "answer_too_large")
    reply = proxy.chat(QUESTION, key=key, stream=stream)
    assert reply.whole
    assert reply.content == text
    assert fallbacks(proxy, "answer_too_large") == before + 1
    assert proxy.chat(QUESTION, key=key).outcome == "miss"


@pytest.mark.parametrize(
    "failure",
    [fails(500), fails(429), sends(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n")],
    ids=["500", "429", "broken"],
)
def test_an_expired_answer_stands_in_for_a_failed_upstream(proxy, upstream, key, failure):
    first = proxy.chat(QUESTION, key=key)
    proxy.advance(3660)
    upstream.default = failure
    before = fallbacks(proxy, "stale_served")
    for stream in (False, True):
        stale = proxy.chat(QUESTION, key=key, stream=stream)
        assert (stale.content, stale.entry_id) == (first.content, first.entry_id)
        assert (stale.headers["Reprise-Stale"], stale.headers["Age"]) == ("true", "3660")
        assert stale.headers["Cache-Status"] == "reprise; fwd=stale; ttl=-60; detail=stale-if-error"
    assert fallbacks(proxy, "stale_served") == before + 2

    for control in ("no-cache", "max-age=3600", "min-fresh=1"):
        assert proxy.chat(QUESTION, key=key, headers={"Cache-Control": control}).status >= 400
    proxy.advance(3600)
    assert proxy.chat(QUESTION, key=key).status >= 400


def test_an_expired_answer_hides_no_rejection(proxy, upstream, key):
    proxy.chat(QUESTION, key=key)
    proxy.advance(3660)
    upstream.script(fails(400), fails(401), fails(500))
    assert [proxy.chat(QUESTION, key=key).status for _ in range(3)] == [400, 401, 500]


def test_a_caller_may_take_an_expired_answer_that_is_still_kept(proxy, upstream, key):
    def ask(control):
        return proxy.chat(QUESTION, key=key, headers={"Cache-Control": f"no-store, {control}"})

    first = proxy.chat(QUESTION, key=key)
    assert ask("max-stale").headers["Reprise-Stale"] is None
    proxy.advance(3660)
    assert ask("max-stale").outcome == "miss"  # The credential is due for its check.
    for control in ("max-stale", "max-stale=60"):
        stale = ask(control)
        assert (stale.entry_id, stale.headers["Reprise-Stale"]) == (first.entry_id, "true")
        assert stale.headers["Cache-Status"] == "reprise; hit; ttl=-60; detail=exact"
    for control in ("max-stale=59", "max-stale, max-age=3600", "max-stale, no-cache"):
        assert ask(control).outcome == "miss"


def test_expired_answers_are_not_served_by_default(launch, upstream):
    server = launch.serve("--lifetime=1m", upstream=upstream, clocked=True)
    upstream.script(answers(), fails(500), fails(500))
    server.chat(QUESTION)
    server.advance(61)
    assert server.chat(QUESTION).status == 500
    assert server.chat(QUESTION, headers={"Cache-Control": "max-stale"}).status == 500


def test_feedback_that_cannot_be_saved_does_not_blame_the_upstream(launch, tmp_path):
    server = launch.serve("--data-dir", tmp_path / "data")
    feedback = {"entry_id": server.chat(QUESTION, key=None).entry_id}
    assert server.verb("purge", "--tag=unused").returncode == 0  # Has the entry written.
    limits = resource.prlimit(server.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (1024, limits[1]))
    reply = server.http.post("/reprise/v1/feedback", feedback)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, limits)
    assert (reply.status, reply.error["code"]) == (500, "internal_error")
    assert server.chat(QUESTION, key=None).outcome == "miss"


@pytest.mark.parametrize("limit", ["--max-pending=2", "--max-pending-memory=25KiB"])
def test_overload_refuses_misses_and_still_serves_hits(launch, upstream, limit):
    server = launch.serve(limit, upstream=upstream)
    server.chat(QUESTION)
    wait_for_pending(server, 0)
    gate = threading.Event()
    upstream.default = held(gate)
    waiting = [server.send_chat(letter * 10_000) for letter in "ab"]
    upstream.wait_for_calls(3)

    for refused in (server.chat("c" * 10_000), server.http.post("/v1/responses", b"d" * 10_000)):
        assert (refused.status, refused.error["code"]) == (503, "overloaded")
        assert refused.headers["Retry-After"] == "1"
    assert fallbacks(server, "request_refused") == 2
    assert server.chat(QUESTION).outcome == "exact"

    gate.set()
    assert [Reply.read(each.getresponse()).status for each in waiting] == [200, 200]
    wait_for_pending(server, 0)
    assert server.chat("c" * 10_000).status == 200


def test_semantic_lookups_are_shed_before_any_request_is_refused(launch, upstream):
    gate = threading.Event()
    vector = responds({"data": [{"index": 0, "embedding": [1.0] + [0.0] * 63}]})
    with FakeUpstream() as embedder:
        embedder.default = vector
        server = launch.serve(
            *(f"--embedder={embedder.base_url}", "--embedder-model=m", "--embedder-timeout=10m"),
            *("--lookup-threads=1", "--lookup-wait=1ms"),
            upstream=upstream,
            clocked=True,
        )
        server.chat(QUESTION)
        server.drain()
        embedder.default = held(gate, vector)

        # One lookup hangs, 256 wait behind it, and the rest find no room.
        waiting = [server.send_chat(f"Question {number}") for number in range(270)]
        upstream.wait_for_calls(1 + 270 - 257)
        assert server.chat(QUESTION).outcome == "exact"
        gate.set()
        assert {Reply.read(each.getresponse()).status for each in waiting} == {200}
        assert fallbacks(server, "lookup_shed") >= 260
        assert fallbacks(server, "request_refused") == 0
        server.stop()
