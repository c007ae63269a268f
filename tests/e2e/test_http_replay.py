"""An answer that was stored one way, plain or streamed, replays the other way intact."""

import json
import threading

import pytest

from harness import Reply, answers, fails, responds, stream_chunks, streams

QUESTION = "What is the weather in Paris and in Rome?"
WITH_USAGE = {"stream": True, "stream_options": {"include_usage": True}}
USAGE = {"prompt_tokens": 9, "completion_tokens": 4, "total_tokens": 13, "cost": {"usd": 0.25}}
TOP = {"created": 1700000000, "model": "m-1", "system_fingerprint": "fp", "novel": [10**30]}


def call(number, city):
    function = {"name": "weather", "arguments": json.dumps({"city": city})}
    return {"id": f"call_{number}", "type": "function", "function": function}


def token(text):
    return {"token": text, "logprob": -0.125, "top_logprobs": []}


def choice(index, finish_reason, fields=None, **message):
    message = {"role": "assistant", "content": None, **message}
    return {"index": index, "message": message, "finish_reason": finish_reason, **(fields or {})}


def delta(index, finish_reason=None, fields=None, **content):
    return {"index": index, "delta": content, "finish_reason": finish_reason, **(fields or {})}


def fragment(index, arguments, **first):
    function = {"arguments": arguments} | ({"name": "weather"} if first else {})
    return {"tool_calls": [{"index": index, **first, "function": function}]}


# For each kind: the choices of a completion, and the same as a stream gives them.
ANSWERS = {
    "tool calls": (
        [choice(0, "tool_calls", tool_calls=[call(1, "Paris"), call(2, "Rome")])],
        [
            delta(0, role="assistant", **fragment(0, "", id="call_1", type="function")),
            delta(0, **fragment(1, '{"city": ', id="call_2", type="function")),
            delta(0, **fragment(0, '{"city": "Paris"}')),
            delta(0, **fragment(1, '"Rome"}')),
            delta(0, "tool_calls"),
        ],
    ),
    "a refusal": (
        [choice(0, "stop", refusal="I cannot say.")],
        [delta(0, role="assistant", refusal="I can"), delta(0, "stop", refusal="not say.")],
    ),
    "several choices": (
        [choice(0, "stop", content="Sunny."), choice(1, "stop", content="Rainy.")],
        [
            delta(1, role="assistant", content="Rai"),
            delta(0, role="assistant", content="Sun"),
            delta(1, "stop", content="ny."),
            delta(0, "stop", content="ny."),
        ],
    ),
    "logprobs": (
        [choice(0, "stop", {"logprobs": {"content": [token("A"), token("B")]}}, content="AB")],
        [
            delta(0, None, {"logprobs": {"content": [token("A")]}}, role="assistant", content="A"),
            delta(0, "stop", {"logprobs": {"content": [token("B")]}}, content="B"),
        ],
    ),
    "unknown fields": (
        [choice(0, "stop", {"stop_id": 2}, content="Sun.", reasoning="Let me see.", notes=[1, 2])],
        [
            delta(0, role="assistant", reasoning="Let me", notes=[1]),
            delta(0, reasoning=" see.", notes=[2]),
            delta(0, "stop", {"stop_id": 2}, content="Sun."),
        ],
    ),
}


def join(held, new):
    """As a client does: text and lists grow, and items with an index merge."""
    if isinstance(held, dict) and isinstance(new, dict):
        return held | {k: v if k == "index" else join(held.get(k), v) for k, v in new.items()}
    if isinstance(held, list) and new and isinstance(new[0], dict) and "index" in new[0]:
        items = {item["index"]: item for item in held}
        items |= {item["index"]: join(items.get(item["index"]), item) for item in new}
        return [items[index] for index in sorted(items)]
    if isinstance(held, str | list) and new is not None:
        return held + new
    return held if new is None else new


def assembled(reply):
    assert reply.events[-1] == "[DONE]"
    assert {chunk["object"] for chunk in reply.chunks} == {"chat.completion.chunk"}
    assert len({chunk["id"] for chunk in reply.chunks}) == 1
    choices = []
    for chunk in reply.chunks:
        choices = join(choices, chunk["choices"])
    for each in choices:
        each["message"] = each.pop("delta")
        for number, tool_call in enumerate(each["message"].get("tool_calls", [])):
            assert tool_call.pop("index") == number
    return reply.chunks[-1] | {"object": "chat.completion", "choices": choices}


@pytest.mark.parametrize("stored_from", ["plain", "stream"])
@pytest.mark.parametrize("kind", ANSWERS)
def test_replays_both_ways(proxy, upstream, key, kind, stored_from):
    choices, deltas = ANSWERS[kind]
    whole = TOP | {"object": "chat.completion", "choices": choices, "usage": USAGE}
    if stored_from == "plain":
        upstream.script(responds(json.dumps(whole | {"id": "first"}, indent=2).encode()))
        assert proxy.chat(QUESTION, key=key).json() == whole | {"id": "first"}
    else:
        top = TOP | {"id": "first", "object": "chat.completion.chunk", "obfuscation": "xx"}
        chunks = [top | {"choices": [each], "usage": None} for each in deltas]
        chunks.append(top | {"choices": [], "usage": USAGE})
        upstream.script(streams(*chunks, "[DONE]"))
        assert proxy.chat(QUESTION, key=key, **WITH_USAGE).chunks == chunks

    plain = proxy.chat(QUESTION, key=key).json()
    streamed = assembled(proxy.chat(QUESTION, key=key, **WITH_USAGE))
    assert len({"first", plain.pop("id"), streamed.pop("id")}) == 3
    assert plain == streamed == whole
    assert upstream.calls == 1


def test_a_miss_streams_as_it_arrives(proxy, upstream, key):
    gate, events = threading.Event(), stream_chunks("Sunny in both.")
    upstream.script(streams(events[0], gate, *events[1:]))
    response = proxy.send_chat(QUESTION, key=key, stream=True).getresponse()
    assert json.loads(response.readline().removeprefix(b"data:")) == events[0]
    gate.set()
    assert Reply.read(response).content == "Sunny in both."


@pytest.mark.parametrize("options", [..., None, {}, {"include_usage": False}, {"other": 1}])
def test_usage_is_asked_for_and_kept_from_a_caller_who_did_not(proxy, upstream, key, options):
    fields = {} if options is ... else {"stream_options": options}
    upstream.script(answers(usage=USAGE))
    for outcome in ("miss", "exact"):
        reply = proxy.chat(QUESTION, key=key, stream=True, **fields)
        assert (reply.outcome, reply.events[-1]) == (outcome, "[DONE]")
        assert all(chunk["choices"] and "usage" not in chunk for chunk in reply.chunks)
    asked = (fields.get("stream_options") or {}) | {"include_usage": True}
    assert upstream.requests[0].json()["stream_options"] == asked
    assert proxy.chat(QUESTION, key=key).json()["usage"] == USAGE


def test_missing_usage_is_estimated(proxy, upstream, key):
    upstream.script(answers("x" * 400, usage=None))
    proxy.chat("y" * 80, key=key, stream=True)
    usage = proxy.chat("y" * 80, key=key).json()["usage"]
    assert usage == {"prompt_tokens": 24, "completion_tokens": 100, "total_tokens": 124}


def test_an_upstream_that_rejects_stream_options_is_not_sent_them_again(proxy, upstream, key):
    def strict(exchange):
        unknown = "stream_options" in exchange.request.json()
        (fails(400, "Unrecognized argument: stream_options") if unknown else answers())(exchange)

    upstream.default = strict
    for prompt in (QUESTION, "Hello"):
        assert proxy.chat(prompt, key=key, model="strict", stream=True).status == 200
    assert ["stream_options" in r.json() for r in upstream.requests] == [True, False, False]

    # The caller's own stream_options are its own affair.
    assert proxy.chat("Goodbye", key=key, model="strict", **WITH_USAGE).status == 400
    assert upstream.calls == 4


def test_audio_is_not_stored(proxy, upstream, key):
    audio = choice(0, "stop", content="Hi.", audio={"id": "audio_1", "expires_at": 1})
    upstream.default = responds({"choices": [audio]})
    assert [proxy.chat(QUESTION, key=key).outcome for _ in "12"] == ["miss", "miss"]
