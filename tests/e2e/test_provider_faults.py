"""Habits of real providers and their clients: odd errors, key headers, keep-alives, no-cache."""

import json
import threading

import pytest
from grpc import StatusCode

from grpc_peer import Peer, failure
from harness import (
    FakeUpstream,
    answers,
    chat_body,
    completion,
    fails,
    responds,
    stream_chunks,
    streams,
    wait_for,
)

QUESTION = "When is lunch?"
OPERATOR_KEY = "sk-of-the-operator"
DOWN = {"error": {"code": 502, "message": "the provider is down"}}
NO_CACHE = {"Cache-Control": "no-cache"}
SERVE_FLAGS = ["--stale-if-error=1h", "--audit=0"]


@pytest.fixture(scope="module")
def peer(stubs, proxy):
    with Peer(stubs, proxy.grpc) as connected:
        yield connected


@pytest.mark.parametrize(
    ("stream", "outage"),
    [
        (False, responds(DOWN)),
        (False, responds({"choices": [DOWN]})),
        (True, responds(DOWN)),
        (True, streams(DOWN)),
        (True, streams()),
    ],
)
def test_an_expired_answer_stands_in_for_an_error_inside_a_200(
    proxy, upstream, key, stream, outage
):
    first = proxy.chat(QUESTION, key=key, headers={"Reprise-Lifetime": "1"})
    proxy.advance(2)
    upstream.default = outage
    reply = proxy.chat(QUESTION, key=key, stream=stream)
    assert (reply.content, reply.headers["Reprise-Stale"]) == (first.content, "true")


def test_with_nothing_to_stand_in_such_an_error_is_passed_on(proxy, upstream, key):
    upstream.script(responds(DOWN), streams(DOWN))
    plain = proxy.chat(QUESTION, key=key)
    streamed = proxy.chat(QUESTION, key=key, stream=True)
    assert (plain.status, plain.json(), streamed.chunks) == (200, DOWN, [DOWN])


FLAGGED = {"message": "flagged", "metadata": {"reasons": ["made-up"], "flagged_input": "rude"}}


@pytest.mark.parametrize(
    ("status", "body", "then"),
    [
        (403, {"error": FLAGGED}, "exact"),
        (403, {"error": {"message": "Your input was blocked by our content policy."}}, "exact"),
        (403, {"error": {"message": "This account is suspended."}}, "miss"),
        (400, {"error": {"message": "max_tokens is too large."}}, "exact"),
        (400, [{"error": {"message": "API key not valid. Please pass a valid API key."}}], "miss"),
        (400, {"error": "Incorrect API key provided: sk***st."}, "miss"),
    ],
)
def test_only_a_refusal_of_the_key_stops_its_hits(proxy, upstream, key, status, body, then):
    upstream.script(answers(), responds(body, status))
    proxy.chat(QUESTION, key=key)
    assert proxy.chat("Something rude", key=key).status == status
    assert proxy.chat(QUESTION, key=key).outcome == then


def test_the_operators_key_goes_in_the_header_that_the_caller_used(launch, upstream):
    server = launch.serve(upstream=upstream, env={"REPRISE_UPSTREAM_KEY": OPERATOR_KEY})

    def sent(path, headers):
        body = chat_body(QUESTION) if path.endswith("completions") else None
        server.http.request("POST" if body else "GET", path, body, headers | NO_CACHE)
        received = upstream.requests[-1].headers
        assert "mine" not in str(received)
        return {name for name, value in received.items() if value.endswith(OPERATOR_KEY)}

    bearer = {"Authorization": "Bearer mine"}
    assert sent("/v1/chat/completions", bearer) == {"Authorization"}
    assert sent("/openai/v1/chat/completions", bearer) == {"Authorization", "api-key"}
    assert sent("/openai/v1/chat/completions", {"api-key": "mine"}) == {"api-key"}
    assert sent("/v1/chat/completions", {"api-key": "mine"}) == {"api-key", "Authorization"}
    anthropic = {"x-api-key": "mine", "anthropic-version": "2023-06-01"}
    assert sent("/v1/models", anthropic) == {"x-api-key"}


def blank_lines_until(gate, body):
    def respond(exchange):
        exchange.start_stream(headers={"Content-Type": "application/json"})
        exchange.chunk(b"\n")
        exchange.wait(gate)
        exchange.chunk(json.dumps(body).encode())
        exchange.end_stream()

    return respond


def test_blank_lines_keep_every_caller_of_a_slow_call_alive(proxy, upstream, key):
    gate = threading.Event()
    upstream.script(blank_lines_until(gate, completion("Noon.")))
    leader = proxy.http.send_chat(QUESTION, key=key)
    upstream.wait_for_calls(1)
    follower = proxy.http.send_chat(QUESTION, key=key)
    wait_for(lambda: proxy.metric("pending_requests") == 2, "both requests")
    proxy.advance(2)
    responses = [connection.getresponse() for connection in (leader, follower)]
    assert [response.read(1) for response in responses] == [b"\n", b"\n"]
    gate.set()
    for response in responses:
        assert json.loads(response.read())["choices"][0]["message"]["content"] == "Noon."
    assert (proxy.chat(QUESTION, key=key).outcome, upstream.calls) == ("exact", 1)


def test_an_expired_answer_can_follow_the_blank_lines(proxy, upstream, key):
    first = proxy.chat(QUESTION, key=key, headers={"Reprise-Lifetime": "1"})
    proxy.advance(2)
    gate = threading.Event()
    upstream.script(blank_lines_until(gate, DOWN))
    connection = proxy.http.send_chat(QUESTION, key=key)
    upstream.wait_for_calls(2)
    proxy.advance(2)
    response = connection.getresponse()
    gate.set()
    assert json.loads(response.read())["choices"] == first.json()["choices"]


def test_a_stream_that_is_slow_to_start_is_not_held_back_for_long(proxy, upstream, key):
    gate = threading.Event()
    upstream.script(streams(b": thinking\n\n", gate, *stream_chunks("Noon.")))
    connection = proxy.http.send_chat(QUESTION, key=key, stream=True)
    upstream.wait_for_calls(1)
    proxy.advance(2)
    response = connection.getresponse()
    assert response.read(1) == b":"
    gate.set()
    assert response.read().endswith(b"data: [DONE]\n\n")
    assert proxy.chat(QUESTION, key=key).content == "Noon."


def test_a_grpc_stream_does_without_usage_if_the_upstream_refuses_it(peer, upstream, key):
    def strict(exchange):
        unknown = "stream_options" in exchange.request.json()
        (fails(422, "stream_options is not known") if unknown else answers("Noon."))(exchange)

    upstream.default = strict
    assert "".join(p.content for p in peer.stream(QUESTION, key, model="strict")) == "Noon."
    assert ["stream_options" in r.json() for r in upstream.requests] == [True, False]


def test_a_grpc_stream_with_no_finish_reason_does_not_end_ok(peer, upstream, key):
    upstream.script(streams(*stream_chunks("Noon.", finish_reason=None)))
    assert failure(peer.stream, QUESTION, key).code() == StatusCode.UNAVAILABLE


def test_a_websocket_is_plainly_refused(proxy, upstream):
    handshake = {"Connection": "Upgrade", "Upgrade": "WebSocket", "Sec-WebSocket-Version": "13"}
    reply = proxy.http.get("/v1/realtime?model=m", handshake)
    assert (reply.status, reply.error["code"], upstream.calls) == (501, "websocket_unsupported", 0)
    assert proxy.http.get("/v1/models", {"Connection": "Upgrade", "Upgrade": "h2c"}).status == 200


def test_an_embedders_endpoint_may_be_pasted_with_its_query(launch):
    target = "/openai/deployments/e/embeddings?api-version=1"
    with FakeUpstream() as embedder:
        embedder.default = responds({"data": [{"embedding": [1, 0]}]})
        server = launch.serve("--embedder", embedder.url + target)
        server.chat(QUESTION)
        embedder.wait_for_calls(1)
        assert {request.target for request in embedder.requests} == {target}


def test_statistics_point_to_a_client_that_always_sends_no_cache(launch):
    server = launch.serve()
    assert "--ignore-no-cache" not in server.verb("stats").stdout
    for headers in (NO_CACHE, NO_CACHE, {"Reprise-Refresh": "true"}):
        assert server.chat(QUESTION, stream=True, headers=headers).outcome == "miss"
    assert server.metric("no_cache_requests_total") == 2
    assert json.loads(server.verb("stats", "--json").stdout)["no_cache_requests"] == 2
    assert "--ignore-no-cache" in server.verb("stats").stdout


def test_no_cache_can_be_ignored_and_a_refresh_still_asked_for(launch, upstream):
    server = launch.serve("--ignore-no-cache", "--audit=0", upstream=upstream)
    upstream.script(answers("Noon."), answers("One."))

    def ask(headers):
        reply = server.chat(QUESTION, stream=True, headers=NO_CACHE | headers)
        return reply.outcome, reply.content

    assert [ask({}), ask({})] == [("miss", "Noon."), ("exact", "Noon.")]
    assert [ask({"Reprise-Refresh": "true"}), ask({})] == [("miss", "One."), ("exact", "One.")]
    assert server.metric("no_cache_requests_total") == 0
    assert server.chat(QUESTION, headers={"Reprise-Refresh": "perhaps"}).status == 400
