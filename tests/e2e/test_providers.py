"""Chat completions as real providers send them: reasoning, odd streams, and their own counts."""

import json

import pytest

from grpc_peer import Peer
from harness import answers, completion, responds, streams

QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"
USAGE = {"prompt_tokens": 12, "completion_tokens": 30, "total_tokens": 42}
SERVE_FLAGS = ["--price=model=priced,input=1e6,output=1e7,cached-input=1e5,cache-write=2e6"]


def chunk(delta, finish_reason=None, beside=None, **fields):
    choice = {"index": 0, "delta": delta, "finish_reason": finish_reason, **(beside or {})}
    return {"id": "a1", "object": "chat.completion.chunk", "choices": [choice], **fields}


def stream_of(*deltas, **last):
    return streams(*map(chunk, deltas), chunk({}, "stop", **last), "[DONE]")


def deltas_of(reply):
    return [choice["delta"] for each in reply.chunks for choice in each["choices"]]


def said(reply):
    """The deltas that say anything, each cut down to that."""
    kept = [{k: v for k, v in d.items() if v and k != "role"} for d in deltas_of(reply)]
    return [delta for delta in kept if delta]


def tool(number, arguments, **fields):
    function = {"name": f"tool{number}", "arguments": arguments}
    return {"id": f"call-{number}", "type": "function", "function": function, **fields}


@pytest.fixture(scope="module")
def peer(stubs, proxy):
    with Peer(stubs, proxy.grpc) as connected:
        yield connected


@pytest.mark.parametrize("stored_from", ["plain", "stream"])
def test_reasoning_text_and_calls_replay_apart_and_in_order(proxy, upstream, key, stored_from):
    parts = [
        {"reasoning_content": "Compare the tenths."},
        {"content": "7.5 is larger."},
        {"tool_calls": [tool(1, "{}", index=0)]},
    ]
    whole = completion(**parts[1], tool_calls=[tool(1, "{}")], **parts[0])
    opening = {"role": "assistant", "content": None, "reasoning_content": ""}
    upstream.script(responds(whole) if stored_from == "plain" else stream_of(opening, *parts))
    proxy.chat(QUESTION, key=key, stream=stored_from == "stream")
    hit = proxy.chat(QUESTION, key=key, stream=True)
    assert (hit.outcome, said(hit)) == ("exact", parts)


def test_reasoning_blocks_may_share_an_index(proxy, upstream, key):
    blocks = [
        {"type": "reasoning.summary", "index": 0, "summary": "Think."},
        {"type": "reasoning.encrypted", "index": 0, "id": "r1", "data": "AAAA"},
    ]
    deltas = [*({"reasoning_details": [block]} for block in blocks), {"content": "Blue."}]
    upstream.script(stream_of(*deltas))
    errors = proxy.metric("upstream_errors_total")
    miss, hit = (proxy.chat(QUESTION, key=key, stream=True) for _ in "12")
    assert (hit.outcome, said(hit)) == ("exact", said(miss))
    plain = proxy.chat(QUESTION, key=key).json()
    assert plain["choices"][0]["message"]["reasoning_details"] == blocks
    assert proxy.metric("upstream_errors_total") == errors


DOUBTFUL = {
    "content that turns into parts and back": [
        chunk({"content": ""}),
        chunk({"content": [{"type": "thinking", "thinking": [{"type": "text", "text": "Hm."}]}]}),
        chunk({"content": "Blue."}, "stop"),
    ],
    "a label in every chunk": [
        chunk({"content": "Bl", "channel": "final"}),
        chunk({"content": "ue.", "channel": "final"}, "stop"),
    ],
    "a filter result that is revised": [
        chunk({"content": "Bl"}, None, {"filter": {"severity": "low"}}),
        chunk({"content": "ue."}, "stop", {"filter": {"severity": "safe"}}),
    ],
}


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_stream_that_cannot_be_joined_for_sure_replays_only_as_it_came(
    proxy, upstream, key, kind
):
    upstream.script(streams(*DOUBTFUL[kind], "[DONE]"), answers("Azure."))
    errors = proxy.metric("upstream_errors_total")
    miss, hit = (proxy.chat(QUESTION, key=key, stream=True) for _ in "12")
    assert hit.outcome == "exact"
    assert [each | {"id": "a1"} for each in hit.chunks] == miss.chunks
    plain = proxy.chat(QUESTION, key=key)
    assert (plain.outcome, plain.content) == ("miss", "Azure.")
    assert proxy.metric("upstream_errors_total") == errors


def test_a_list_beside_the_delta_is_joined(proxy, upstream, key):
    words = {11: "Good", 22: " morning", 33: "."}
    chunks = [chunk({"content": word}, None, {"token_ids": [n]}) for n, word in words.items()]
    upstream.script(streams(*chunks, chunk({}, "stop"), "[DONE]"))
    proxy.chat(QUESTION, key=key, stream=True)
    hit = proxy.chat(QUESTION, key=key).json()
    assert hit["choices"][0]["token_ids"] == list(words)
    assert set(hit) == {"id", "object", "choices", "usage"}


@pytest.mark.parametrize("index", [{}, {"index": 0}], ids=["no index", "one index"])
def test_a_new_id_starts_a_tool_call_and_other_pieces_continue_it(
    proxy, peer, upstream, key, index
):
    pieces = [tool(1, '{"a":'), {"function": {"arguments": "1}"}}, tool(2, "{}")]
    upstream.script(stream_of(*({"tool_calls": [piece | index]} for piece in pieces)))
    calls = [c for piece in peer.stream(QUESTION, key) for c in piece.choices[0].message.tool_calls]
    assert [call.index for call in calls] == [0, 0, 1]
    message = proxy.chat(QUESTION, key=key).json()["choices"][0]["message"]
    assert message["tool_calls"] == [tool(1, '{"a":1}'), tool(2, "{}")]


def test_grpc_carries_every_field_of_a_tool_call_there_and_back(peer, upstream, key):
    calls = [
        {"id": "c1", "type": "custom", "custom": {"name": "sql", "input": "select 1"}},
        tool(2, "{}", extra_content={"google": {"thought_signature": "bWFkZS11cA"}}),
    ]
    upstream.script(responds(completion(None, "tool_calls", tool_calls=calls)))
    message = peer.complete(QUESTION, key).choices[0].message
    custom, signed = message.tool_calls
    assert (custom.type, custom.name, custom.arguments) == ("custom", "sql", "select 1")
    assert json.loads(signed.extra_json) == {"extra_content": calls[1]["extra_content"]}
    peer.complete("", key, messages=[message])
    assert upstream.requests[1].json()["messages"][0]["tool_calls"] == calls


def filter_results(severity):
    results = {"hate": {"filtered": False, "severity": severity}}
    return {"prompt_filter_results": [{"prompt_index": 0, "content_filter_results": results}]}


@pytest.mark.parametrize(
    ("asked", "answered", "outcome"),
    [
        ({"moderation": {"policy": {"input": {"mode": "block"}}}}, {}, "miss"),
        ({"prompt_logprobs": 1}, {}, "miss"),
        ({"return_token_ids": True}, {}, "miss"),
        ({}, {"moderation": {"input": {"flagged": False}}}, "miss"),
        ({}, {"prompt_token_ids": [1, 2]}, "miss"),
        ({}, filter_results("low"), "miss"),
        ({}, filter_results("safe"), "semantic"),
        ({}, {"prompt_logprobs": None}, "semantic"),
    ],
)
def test_fields_about_the_prompt_match_exactly_only(proxy, upstream, key, asked, answered, outcome):
    upstream.default = responds(completion("Use the link.") | answered)
    proxy.chat(QUESTION, key=key, **asked)
    proxy.drain()
    assert proxy.chat(QUESTION, key=key, **asked).outcome == "exact"
    assert proxy.chat(REWORDING, key=key, **asked).outcome == outcome


@pytest.mark.parametrize(
    ("usage", "money"),
    [
        ({"total_tokens": 1030, "completion_tokens_details": {"reasoning_tokens": 1000}}, 10210),
        ({"total_tokens": 30, "completion_tokens_details": {"reasoning_tokens": 15}}, 210),
        ({"prompt_cache_hit_tokens": 10}, 201),
        ({"prompt_tokens_details": {"cached_tokens": 0, "cache_write_tokens": 4}}, 214),
        ({"total_tokens": 130, "cache_read_input_tokens": 100}, 220),
    ],
)
def test_tokens_are_counted_as_billed(proxy, upstream, key, usage, money):
    upstream.script(answers(usage={"prompt_tokens": 10, "completion_tokens": 20, **usage}))
    before = proxy.metric("money_spent_total")
    proxy.chat(QUESTION, key=key, model="priced")
    assert proxy.metric("money_spent_total") - before == pytest.approx(money)


def test_usage_that_comes_unasked_is_passed_on_and_a_hit_costs_nothing(proxy, upstream, key):
    def usage(cost):
        return USAGE | {"cost": cost, "cost_details": {"upstream_inference_cost": cost}}

    upstream.script(stream_of({"content": "Noon."}, usage=usage(0.004)))
    miss, hit = (proxy.chat(QUESTION, key=key, stream=True) for _ in "12")
    assert (miss.chunks[-1]["usage"], hit.chunks[-1]["usage"]) == (usage(0.004), usage(0))
    assert proxy.chat(QUESTION, key=key).json()["usage"] == usage(0)


def test_openrouters_way_of_asking_for_usage_is_heard(proxy, upstream, key):
    last = chunk({}) | {"choices": [], "usage": USAGE}
    upstream.script(streams(chunk({"content": "Noon."}, "stop"), last, "[DONE]"))
    for _ in "12":
        reply = proxy.chat(QUESTION, key=key, stream=True, usage={"include": True})
        assert reply.chunks[-1]["usage"] == USAGE
    assert upstream.calls == 1
