"""reprise.v1.Chat: what it sends upstream, what it answers, and how it fails."""

import itertools
import json
import random
import threading

import pytest
from grpc import StatusCode

from grpc_peer import Peer, bearer, failure
from harness import (
    answers,
    chat_body,
    completion,
    fails,
    fresh_key,
    hangs,
    held,
    resets,
    responds,
    stream_chunks,
    streams,
    wait_for,
)

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
CALL = {"id": "call_1", "type": "function", "function": {"name": "f", "arguments": '{"a":1}'}}


@pytest.fixture(scope="module")
def peer(stubs, proxy):
    with Peer(stubs, proxy.grpc) as connected:
        yield connected


@pytest.fixture(params=["complete", "stream"])
def ask(request, peer):
    return getattr(peer, request.param)


def test_a_reply_carries_the_answer_and_the_caches_report(proxy, peer, upstream, key):
    upstream.script(answers("Use the link."))
    miss = peer.complete(QUESTION, key)
    proxy.drain()
    proxy.advance(30)
    exact = peer.complete(QUESTION, key)
    semantic = peer.complete(REWORDED, key)

    replies = [miss, exact, semantic]
    assert [peer.outcome(reply) for reply in replies] == ["miss", "exact", "semantic"]
    for reply in replies:
        assert reply.content == reply.choices[0].message.content == "Use the link."
        assert reply.choices[0].finish_reason == "stop"
        assert reply.entry_id == miss.entry_id != ""
        assert (reply.usage.input_tokens, reply.usage.output_tokens) == (10, 20)
        assert reply.raw_json == ""
    assert not miss.HasField("age")
    assert exact.age.seconds == semantic.age.seconds == 30
    assert 0.9 < semantic.similarity < 1
    assert 0 < semantic.risk < 0.5
    assert upstream.calls == 1


def test_every_typed_field_reaches_the_upstream_and_shares_its_entry_with_http(
    proxy, peer, upstream, key
):
    upstream.default = answers("{}")
    same = {
        "temperature": 0.7,
        "top_p": 0.1,
        "max_tokens": 50,
        "max_completion_tokens": 60,
        "n": 1,
        "seed": 2**62 + 1,
        "stop": ["\n", 'é"'],
        "presence_penalty": -0.5,
        "frequency_penalty": 0,
        "reasoning_effort": "low",
        "user": "ada",
        "parallel_tool_calls": False,
    }
    schema = {"type": "object", "properties": {"z": {}, "a": {}}}
    parts = [{"type": "text", "text": "Look."}]
    peer.complete(
        None,
        key,
        messages=[
            {"role": "user", "name": "ada", "extra_json": json.dumps({"content": parts})},
            {
                "role": "assistant",
                "tool_calls": [{"id": "call_1", "name": "f", "arguments": '{"a":1}'}],
            },
            {"role": "tool", "tool_call_id": "call_1", "content": ""},
        ],
        tools=[
            {"name": "f", "description": "d", "parameters_json": json.dumps(schema), "strict": True}
        ],
        tool_choice="f",
        response_format_json='{"type": "json_object"}',
        extra_json='{"top_k": 40}',
        **same,
    )

    messages = [
        {"role": "user", "name": "ada", "content": parts},
        {"role": "assistant", "content": None, "tool_calls": [CALL]},
        {"role": "tool", "tool_call_id": "call_1", "content": ""},
    ]
    function = {"name": "f", "description": "d", "parameters": schema, "strict": True}
    fields = same | {
        "tools": [{"type": "function", "function": function}],
        "tool_choice": {"type": "function", "function": {"name": "f"}},
        "response_format": {"type": "json_object"},
        "top_k": 40,
    }
    assert upstream.requests[0].json() == chat_body(messages, **fields)
    assert proxy.chat(messages, key=key, **fields).outcome == "exact"


def test_extra_json_can_hold_the_whole_request(proxy, peer, upstream, key):
    over_http = proxy.chat(QUESTION, key=key, logprobs=False)
    whole = json.dumps(chat_body(QUESTION, logprobs=False))
    reply = peer.complete(None, key, model="", messages=[], extra_json=whole, include_raw_json=True)
    assert (peer.outcome(reply), reply.entry_id) == ("exact", over_http.entry_id)
    assert json.loads(reply.raw_json)["choices"] == over_http.json()["choices"]


def test_metadata_goes_upstream_as_headers_without_grpcs_own(peer, upstream, key):
    metadata = [*bearer(key), ("openai-project", "p1"), ("trace-bin", b"\0\r\n")]
    peer.chat.Complete(peer.request(QUESTION), metadata=metadata)
    headers = upstream.requests[0].headers
    assert (headers["Authorization"], headers["OpenAI-Project"]) == (f"Bearer {key}", "p1")
    assert headers.get_all("Content-Type") == ["application/json"]
    assert not [name for name in headers if name.lower().startswith(("grpc", "trace"))]
    assert peer.outcome(peer.complete(QUESTION, fresh_key())) == "miss"


def test_tool_calls_and_choices_come_back_whole_or_streamed(peer, upstream, key):
    body = completion(None, "tool_calls", tool_calls=[CALL])
    second = {"role": "assistant", "content": "Or this."}
    body["choices"].append({"index": 1, "message": second, "finish_reason": "stop"})
    upstream.script(responds(body))

    reply = peer.complete(QUESTION, key, n=2)
    call = reply.choices[0].message.tool_calls[0]
    assert (call.id, call.name, call.arguments) == ("call_1", "f", '{"a":1}')
    assert (reply.content, reply.choices[1].message.content) == ("", "Or this.")

    choices = [choice for piece in peer.stream(QUESTION, key, n=2) for choice in piece.choices]
    calls = [call for choice in choices for call in choice.message.tool_calls]
    assert "".join(call.arguments for call in calls) == '{"a":1}'
    assert "".join(c.message.content for c in choices if c.index == 1) == "Or this."
    assert upstream.calls == 1


def test_controls_do_what_they_do_over_http(proxy, peer, upstream, key):
    def outcome(prompt=QUESTION, **controls):
        reply = peer.complete(prompt, key, controls=controls)
        proxy.drain()
        return peer.outcome(reply)

    missing = failure(peer.complete, QUESTION, key, controls={"only_if_cached": True})
    assert (missing.code(), upstream.calls) == (StatusCode.NOT_FOUND, 0)
    assert [outcome(no_store=True), outcome(), outcome(no_cache=True)] == ["miss"] * 3
    assert outcome(only_if_cached=True) == "exact"
    assert outcome(REWORDED, exact_only=True, no_store=True) == "miss"

    assert outcome(namespace="a", lifetime={"seconds": 60}) == "miss"
    assert proxy.chat(QUESTION, key=key, headers={"Reprise-Namespace": "a"}).outcome == "exact"
    proxy.advance(61)
    assert [outcome(namespace="a"), outcome(max_age={"seconds": 100})] == ["miss", "exact"]
    assert outcome(max_age={"seconds": 60}) == "miss"

    passages = "Some retrieved passage. " * 200
    assert outcome(passages + QUESTION, match=QUESTION) == "miss"
    assert outcome(passages + REWORDED, match=REWORDED) == "semantic"


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"model": ""}, "model"),
        ({"messages": []}, "messages"),
        ({"messages": [{"role": "user", "content": "a"}, {"content": "b"}]}, "messages[1].role"),
        ({"messages": [{"role": "user", "extra_json": "[]"}]}, "messages[0].extra_json"),
        ({"temperature": float("nan")}, "temperature"),
        ({"tools": [{"description": "no name"}]}, "tools[0].name"),
        ({"tools": [{"name": "f", "parameters_json": "{"}]}, "tools[0].parameters_json"),
        ({"response_format_json": '{}, "model": "other"'}, "response_format_json"),
        ({"extra_json": '{"model": "other"}'}, "extra_json"),
        ({"extra_json": '{"stream": true}'}, "extra_json"),
        ({"controls": {"lifetime": {"seconds": -1}}}, "lifetime"),
        ({"controls": {"namespace": "a\nb"}}, "namespace"),
        ({"controls": {"match": "not in the prompt"}}, "match"),
    ],
)
def test_a_bad_request_names_its_field(ask, upstream, fields, named):
    error = failure(ask, QUESTION, **fields)
    assert error.code() == StatusCode.INVALID_ARGUMENT
    assert named in error.details()
    assert upstream.calls == 0


def test_a_control_in_metadata_is_refused_rather_than_ignored(peer):
    error = failure(peer.chat.Complete, peer.request("a"), metadata=[("reprise-namespace", "a")])
    assert error.code() == StatusCode.INVALID_ARGUMENT
    assert "controls" in error.details()


@pytest.mark.parametrize(
    ("status", "code"),
    [
        (400, StatusCode.INVALID_ARGUMENT),
        (401, StatusCode.UNAUTHENTICATED),
        (403, StatusCode.PERMISSION_DENIED),
        (404, StatusCode.NOT_FOUND),
        (429, StatusCode.RESOURCE_EXHAUSTED),
        (500, StatusCode.INTERNAL),
        (503, StatusCode.UNAVAILABLE),
        (504, StatusCode.DEADLINE_EXCEEDED),
    ],
)
def test_an_upstream_error_keeps_its_message(ask, upstream, key, status, code):
    upstream.script(fails(status, "Désolé, 100% busy.", {"Retry-After": "7"}))
    error = failure(ask, QUESTION, key)
    assert (error.code(), error.details()) == (code, "Désolé, 100% busy.")
    trailers = dict(error.trailing_metadata())
    assert (trailers["reprise-upstream-status"], trailers["retry-after"]) == (str(status), "7")


@pytest.mark.parametrize(
    ("responder", "said"),
    [
        (responds({"error": {"message": "Inside a 200."}}), "Inside a 200."),
        (responds(b"<html>Bad gateway</html>", 502), "502: <html>Bad gateway"),
        (responds(b"\xff\xfe", 502), "502"),
        (responds(b"not JSON"), "upstream"),
        (fails(503, "é" * 50_000), "ééé..."),
        (resets(), "upstream"),
    ],
)
def test_a_broken_upstream_is_unavailable(ask, upstream, key, responder, said):
    upstream.default = responder
    error = failure(ask, QUESTION, key)
    assert error.code() == StatusCode.UNAVAILABLE
    assert said in error.details()


def test_a_deadline_reaches_the_upstream(ask, upstream, key):
    upstream.default = hangs()

    def outlasted_by_the_upstream():
        error = failure(ask, QUESTION, key, timeout=0.5)
        assert error.code() == StatusCode.DEADLINE_EXCEEDED
        return upstream.calls

    wait_for(outlasted_by_the_upstream)
    wait_for(lambda: upstream.requests[0].abandoned)


@pytest.mark.parametrize("method", ["start", "stream"])
def test_cancelling_reaches_the_upstream(peer, upstream, key, method):
    upstream.script(hangs())
    call = getattr(peer, method)(QUESTION, key)
    upstream.wait_for_calls(1)
    call.cancel()
    wait_for(lambda: upstream.requests[0].abandoned)


def test_a_stream_arrives_as_it_is_made_and_then_replays(peer, upstream, key):
    gate = threading.Event()
    usage = {"prompt_tokens": 3, "completion_tokens": 4}
    role, first, *rest = stream_chunks("Un café, déjà.", usage=usage)
    upstream.script(streams(role, first, gate, *rest))
    stream = peer.stream(QUESTION, key, include_raw_json=True)
    pieces = [next(stream), next(stream)]
    assert (pieces[1].content, json.loads(pieces[1].raw_json)) == ("Un", first)
    gate.set()

    for outcome, whole in [("miss", [*pieces, *stream]), ("exact", None)]:
        seen = whole or list(peer.stream(QUESTION, key))
        assert "".join(piece.content for piece in seen) == "Un café, déjà."
        assert {peer.outcome(piece) for piece in seen} == {outcome}
        assert seen[-1].usage.output_tokens == 4


@pytest.mark.parametrize(
    ("last", "end", "said"),
    [([], False, "upstream"), ([], True, "upstream"), ([{"error": "Lost."}], True, "Lost.")],
)
def test_a_stream_that_breaks_gives_its_pieces_and_then_an_error(
    peer, upstream, key, last, end, said
):
    upstream.script(streams(*stream_chunks("One two")[:2], *last, end=end))
    stream = peer.stream(QUESTION, key)
    assert [next(stream).content, next(stream).content] == ["", "One"]
    error = failure(lambda: stream)
    assert error.code() == StatusCode.UNAVAILABLE
    assert said in error.details()
    assert peer.outcome(peer.complete(QUESTION, key)) == "miss"


def test_a_stream_may_hold_keep_alive_events(peer, upstream, key):
    first, *rest, _ = stream_chunks("One two")
    upstream.script(streams(first, b'event: ping\ndata: {"type":"ping"}\n\n', *rest, "[DONE] "))
    assert "".join(piece.content for piece in peer.stream(QUESTION, key)) == "One two"


def test_an_upstream_that_does_not_stream_gives_one_piece(peer, upstream, key):
    upstream.script(responds(completion("All at once.")))
    assert "".join(piece.content for piece in peer.stream(QUESTION, key)) == "All at once."


def test_identical_calls_in_flight_make_one_upstream_call(peer, proxy, upstream, key):
    gate = threading.Event()
    upstream.script(held(gate, answers("Once.")))
    calls = [peer.start(QUESTION, key) for _ in range(20)]
    wait_for(lambda: proxy.metric("pending_requests") == len(calls), "every call to arrive")
    gate.set()
    assert {call.result().content for call in calls} == {"Once."}
    assert upstream.calls == 1


def test_calls_cancelled_at_any_moment_leave_the_others_whole(launch, stubs):
    server = launch.serve("--mock-token-latency=1ms", "--mock-completion-tokens=20", "--audit=0")
    chance = random.Random(1)
    with Peer(stubs, server.grpc) as peer:
        for round_ in range(30):
            request = {"prompt": f"Question {round_ // 2}", "controls": {"exact_only": True}}
            streamed = [peer.stream(**request) for _ in range(8)]
            whole = [peer.start(**request) for _ in range(4)]
            chance.shuffle(streamed)
            for call in whole[:2]:
                call.cancel()
            for stream in streamed[2:]:
                list(itertools.islice(stream, chance.randrange(4)))
                stream.cancel()
            texts = {"".join(piece.content for piece in stream) for stream in streamed[:2]}
            assert texts == {call.result().content for call in whole[2:]} != {""}


def test_feedback_removes_only_the_callers_own_entry(peer, upstream, key):
    request = peer.messages.FeedbackRequest(entry_id=peer.complete(QUESTION, key).entry_id)
    stranger = failure(peer.chat.Feedback, request, metadata=bearer(fresh_key()))
    assert stranger.code() == StatusCode.NOT_FOUND
    right = peer.messages.FeedbackRequest(entry_id=request.entry_id, wrong=False)
    peer.chat.Feedback(right, metadata=bearer(key))
    assert peer.outcome(peer.complete(QUESTION, key)) == "exact"
    peer.chat.Feedback(request, metadata=bearer(key))
    assert peer.outcome(peer.complete(QUESTION, key)) == "miss"

    malformed = failure(peer.chat.Feedback, peer.messages.FeedbackRequest(entry_id="x"))
    assert malformed.code() == StatusCode.INVALID_ARGUMENT
    assert "entry_id" in malformed.details()
