"""What a client can cost the running proxy, and how it stops."""

import contextlib
import json
import os
import resource
import select
import threading

import pytest

from harness import (
    FakeUpstream,
    Reply,
    chat_body,
    read_reply,
    stream_chunks,
    streams,
    wait_for,
)

CHAT = "/v1/chat/completions"
MIB = 1 << 20


def head(length):
    return f"POST {CHAT} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n".encode()


def padded(size):
    return json.dumps(chat_body("Hello")).encode().ljust(size)


def test_a_body_at_the_limit_is_served_and_one_more_byte_is_explained(mock_proxy):
    assert mock_proxy.http.post(CHAT, padded(32 * MIB)).status == 200
    # This client, like most, reads nothing until it has sent everything.
    reply = mock_proxy.http.post(CHAT, padded(32 * MIB + 1))
    assert (reply.status, reply.error["code"]) == (413, "body_too_large")
    assert str(32 * MIB) in reply.error["message"]


def test_a_body_over_the_limit_is_refused_before_it_is_sent(mock_proxy):
    with mock_proxy.http.connect() as connection:
        connection.sendall(head(10**12))
        assert read_reply(connection).status == 413


@pytest.mark.parametrize("headers", [{"A": "x" * MIB}, {f"A{i}": "x" for i in range(300)}])
def test_oversized_headers_are_explained(mock_proxy, headers):
    reply = mock_proxy.chat("Hello", headers=headers)
    assert (reply.status, reply.error["code"]) == (431, "headers_too_large")


def test_a_request_that_trickles_in_runs_out_of_time(launch):
    with launch.mock("--read-timeout=200ms").http.connect() as connection:
        connection.sendall(head(MIB))
        while not select.select([connection], [], [], 0.02)[0]:
            connection.sendall(b" ")
        assert read_reply(connection).error["code"] == "request_timeout"


def test_large_uploads_share_a_budget_that_small_requests_ignore(launch):
    server = launch.serve("--max-body=1MiB", "--max-uploads=1MiB")
    body = padded(MIB)
    with server.http.connect() as first, server.http.connect() as second:
        for connection in (first, second):
            connection.sendall(head(MIB) + body[:-1])
        refused = wait_for(lambda: select.select([first, second], [], [], 0)[0])[0]
        reply = read_reply(refused)
        assert (reply.status, reply.headers["Retry-After"]) == (503, "1")
        assert server.chat("Hello").status == 200
    assert server.metric("fallbacks_total", reason="request_refused") >= 1
    wait_for(lambda: server.http.post(CHAT, body).status == 200, "the budget to be returned")


@pytest.mark.skipif("REPRISE_TEST_SANITIZER" in os.environ, reason="UBSan needs descriptors itself")
def test_running_out_of_descriptors_only_delays_clients(launch):
    mock = launch.mock()
    assert mock.chat("Hello").status == 200
    resource.prlimit(mock.pid, resource.RLIMIT_NOFILE, (200, 200))
    with contextlib.ExitStack() as crowd:
        for _ in range(200):
            crowd.enter_context(mock.http.connect())
        waiting = mock.send_chat("Hello")
        wait_for(lambda: "Too many open files" in mock.log, "a warning")
    assert Reply.read(waiting.getresponse()).status == 200
    waiting.close()


def test_proxy_variables_apply_except_to_loopback(launch, upstream):
    with FakeUpstream() as forward_proxy:
        env = {"http_proxy": forward_proxy.url}
        assert launch.serve(upstream=upstream, env=env).chat("Hello").status == 200
        assert (upstream.calls, forward_proxy.calls) == (1, 0)
        # The forward proxy answers in its place, so this name is never looked up.
        remote = launch.serve(upstream="http://upstream.invalid/v1", env=env)
        assert remote.chat("Hello").status == 200
        assert forward_proxy.requests[0].target == f"http://upstream.invalid{CHAT}"


def test_sigterm_turns_readiness_off_and_lets_a_stream_finish(launch, upstream):
    server = launch.serve(upstream=upstream)
    gate = threading.Event()
    events = stream_chunks("One two three.")
    upstream.script(streams(*events[:2], gate, *events[2:]))
    connection = server.send_chat("Count", stream=True)
    response = connection.getresponse()

    def refuses_connections():
        with contextlib.suppress(ConnectionError), server.http.connect():
            return False
        return True

    server.terminate()
    wait_for(refuses_connections)
    assert (server.admin.get("/readyz").status, server.admin.get("/healthz").status) == (503, 200)
    gate.set()
    reply = Reply.read(response)
    assert (reply.whole, reply.content, reply.events[-1]) == (True, "One two three.", "[DONE]")
    server.wait()
    connection.close()


def test_a_stream_that_outlasts_the_grace_period_is_visibly_cut(launch, upstream):
    server = launch.serve("--shutdown-grace=100ms", upstream=upstream)
    upstream.script(streams(*stream_chunks("One two")[:2], threading.Event()))
    connection = server.send_chat("Count", stream=True)
    response = connection.getresponse()
    server.stop()
    assert not Reply.read(response).whole
    connection.close()
