"""Anthropic's Messages API, through its own SDK and on the bare wire."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

import anthropic
import pytest

from harness import PATIENCE, fails, responds, streams, wait_for

PATH = "/v1/messages"
QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"
MARK = {"cache_control": {"type": "ephemeral"}}
OLD_VERSION = {"anthropic-version": "2023-06-01"}
TOOL = {
    "name": "weather",
    "input_schema": {
        "type": "object",
        "properties": {"city": {"type": "string"}},
        "required": ["city"],
    },
}
SERVE_FLAGS = [
    "--audit=0",
    "--price=model=priced,input=1e6,output=1e7,cached-input=1e5,cache-write=2e6,cache-write-1h=3e6",
]


def body_of(prompt=QUESTION, **fields):
    turns = [{"role": "user", "content": prompt}]
    return {"model": "claude", "max_tokens": 1024, "messages": turns, **fields}


def post(server, key, prompt=QUESTION, headers=None, **fields):
    return server.http.post(PATH, body_of(prompt, **fields), {"x-api-key": key, **(headers or {})})


def text(words, **fields):
    return {"type": "text", "text": words, **fields}


def message(*blocks, stop_reason="end_turn", **fields):
    return {
        "id": "msg_1",
        "type": "message",
        "role": "assistant",
        "model": "claude",
        "content": list(blocks),
        "stop_reason": stop_reason,
        "stop_sequence": None,
        "usage": {"input_tokens": 10, "output_tokens": 20},
        **fields,
    }


def event(kind, **fields):
    return f"event: {kind}\ndata: {json.dumps({'type': kind, **fields})}\n\n".encode()


def text_events(*pieces, stop_reason="end_turn"):
    deltas = [{"type": "text_delta", "text": p} if isinstance(p, str) else p for p in pieces]
    return [
        event("message_start", message=message(stop_reason=None)),
        event("content_block_start", index=0, content_block=text("")),
        *(event("content_block_delta", index=0, delta=delta) for delta in deltas),
        event("content_block_stop", index=0),
        event("message_delta", delta={"stop_reason": stop_reason}, usage={"output_tokens": 20}),
        event("message_stop"),
    ]


def client_of(server, key):
    http_client = anthropic.DefaultHttpxClient(trust_env=False)
    return anthropic.Anthropic(
        base_url=server.http.url,
        api_key=key,
        max_retries=0,
        timeout=PATIENCE,
        http_client=http_client,
    )


def ask(client, streamed, prompt=QUESTION, **fields):
    """The outcome and the message, as the SDK gives it."""
    body = body_of(prompt, **fields)
    if not streamed:
        raw = client.messages.with_raw_response.create(**body)
        return raw.headers["Reprise-Outcome"], raw.parse()
    with client.messages.stream(**body) as stream:
        shown = "".join(stream.text_stream)
        whole = stream.get_final_message()
        assert shown == "".join(block.text for block in whole.content if block.type == "text")
        return stream.response.headers["Reprise-Outcome"], whole


def without_id(answer):
    return answer.model_dump(exclude={"id"}, exclude_none=True, warnings=False)


@pytest.fixture
def answering(upstream):
    upstream.default = responds(message(text("Use the link.")))
    return upstream


@pytest.mark.parametrize("first", [False, True], ids=["plain", "streamed"])
def test_the_sdk_gets_a_miss_and_both_kinds_of_hit(mock_proxy, key, first):
    with client_of(mock_proxy, key) as client:
        outcome, miss = ask(client, first)
        mock_proxy.drain()
        hits = [ask(client, s, prompt) for prompt in (QUESTION, REWORDING) for s in (False, True)]
    assert [outcome, *(o for o, _ in hits)] == ["miss", "exact", "exact", "semantic", "semantic"]
    assert all(without_id(hit) == without_id(miss) for _, hit in hits)
    assert len({miss.id, *(hit.id for _, hit in hits)}) == 5


@pytest.mark.parametrize("first", [False, True], ids=["plain", "streamed"])
def test_the_sdk_completes_a_tool_loop_with_thinking_twice(mock_proxy, key, first):
    def loop(client, streamed):
        fields = {"tools": [TOOL], "thinking": {"type": "adaptive"}}
        turns = [{"role": "user", "content": "What is the weather in Paris?"}]
        called, call = ask(client, streamed, messages=turns, **fields)
        thought, use = call.content
        assert (thought.signature, use.name, list(use.input)) == ("bW9jaw==", "weather", ["city"])
        result = {"type": "tool_result", "tool_use_id": use.id, "content": "Sunny."}
        turns += [
            {"role": "assistant", "content": call.content},
            {"role": "user", "content": [result]},
        ]
        answered, answer = ask(client, streamed, messages=turns, **fields)
        assert answer.stop_reason == "end_turn"
        return [called, answered], without_id(answer)

    with client_of(mock_proxy, key) as client:
        (missed, answer), again = loop(client, first), loop(client, not first)
    assert (missed, again) == (["miss", "miss"], (["exact", "exact"], answer))


def test_every_kind_of_block_survives_the_sdks_stream_helper(proxy, upstream, key):
    citation = {"type": "web_search_result_location", "url": "https://a.example", "title": "A"}
    blocks = [
        {"type": "thinking", "thinking": "Search first.", "signature": "c2ln"},
        {"type": "redacted_thinking", "data": "AAAA"},
        {"type": "server_tool_use", "id": "s1", "name": "web_search", "input": {"query": "é\n"}},
        {"type": "web_search_tool_result", "tool_use_id": "s1", "content": []},
        text("It is so.", citations=[citation | {"cited_text": t} for t in "ab"]),
        {"type": "tool_use", "id": "t1", "name": "clock", "input": {}},
    ]
    upstream.script(responds(message(*blocks, stop_reason="tool_use")))
    with client_of(proxy, key) as client:
        (_, miss), (outcome, hit) = ask(client, False), ask(client, True)
    assert (outcome, without_id(hit)) == ("exact", without_id(miss))
    assert without_id(hit)["content"] == blocks


@pytest.mark.parametrize(("signature", "outcome"), [("c2ln", "miss"), ("", "semantic")])
def test_signed_thinking_goes_to_no_other_prompt(proxy, upstream, key, signature, outcome):
    thinking = {"type": "thinking", "thinking": "Hm.", "signature": signature}
    upstream.default = responds(message(thinking, text("Use the link.")))
    post(proxy, key)
    proxy.drain()
    assert post(proxy, key, REWORDING).outcome == outcome


def test_marks_and_spelling_do_not_split_a_scope(proxy, answering, key):
    post(proxy, key, system="Be brief.", tools=[TOOL])
    for same in (
        {"system": [text("Be brief.", **MARK)], "tools": [TOOL | MARK]},
        {"prompt": [text(QUESTION, citations=None, **MARK)]},
        {"service_tier": "auto", "metadata": {}, "stop_sequences": None, **MARK},
        {"headers": {"anthropic-version": "2026-10-21"}},
    ):
        reply = post(proxy, key, **{"system": "Be brief.", "tools": [TOOL]} | same)
        assert reply.outcome == "exact", same
    body = body_of(system="Be brief.", tools=[TOOL])
    assert proxy.http.post(PATH, body, {"Authorization": f"Bearer {key}"}).outcome == "exact"


def test_all_that_shapes_the_answer_splits_a_scope(proxy, answering, key):
    schema = {"type": "object", "properties": MARK}
    for other in (
        {},
        {"system": "Be brief."},
        {"max_tokens": 9},
        {"unheard_of": 1},
        {"metadata": {"user_id": "ann"}},
        {"metadata": {"user_id": "bob"}},
        {"tools": [TOOL | {"input_schema": schema}]},
        {"tools": [TOOL | {"input_schema": schema | {"properties": {}}}]},
        {"headers": OLD_VERSION},
        {"headers": {"anthropic-beta": "new"}},
        {"headers": {"anthropic-workspace-id": "w"}},
        {"headers": {"x-api-key": f"{key}-2"}},
    ):
        assert [post(proxy, key, **other).outcome for _ in "12"] == ["miss", "exact"], other
        proxy.drain()


@pytest.mark.parametrize(("thinking", "outcome"), [("disabled", "exact"), ("adaptive", "miss")])
def test_call_ids_are_renumbered_unless_thinking_is_signed(
    proxy, answering, key, thinking, outcome
):
    def after_call(name):
        use = {"type": "tool_use", "id": name, "name": "weather", "input": {}}
        turns = [
            {"role": "user", "content": QUESTION},
            {"role": "assistant", "content": [use]},
            {"role": "user", "content": [{"type": "tool_result", "tool_use_id": name}]},
        ]
        return post(proxy, key, messages=turns, thinking={"type": thinking}).outcome

    assert [after_call("toolu_1"), after_call("toolu_2")] == ["miss", outcome]


def test_formats_share_no_entry(mock_proxy, key):
    mock_proxy.chat(QUESTION, key=key, model="claude", max_tokens=1024)
    mock_proxy.drain()
    assert post(mock_proxy, key).outcome == "miss"


@pytest.mark.parametrize(
    "fields",
    [
        {"container": "container_1"},
        {"mcp_servers": [{"type": "url", "name": "shop"}]},
        {"thread": {"type": "create"}},
        {"tools": [{"type": "code_execution_20250825", "name": "code_execution"}]},
        {"messages": "unreadable"},
    ],
)
def test_state_side_effects_and_unreadable_bodies_go_upstream(proxy, answering, key, fields):
    assert [post(proxy, key, **fields).outcome for _ in "12"] == ["bypass", "bypass"]
    assert [request.json() for request in answering.requests] == [body_of(**fields)] * 2


OVERLOADED = {"type": "overloaded_error", "message": "Overloaded"}
UNFIT = {
    "cut off": responds(message(text("Use"), stop_reason="max_tokens")),
    "paused": responds(message(text("Use"), stop_reason="pause_turn")),
    "refused": responds(message(text("No"), stop_reason="refusal")),
    "empty": responds(message(text(" "))),
    "an error": fails(529),
    "a stream cut off": streams(*text_events("Use", stop_reason="max_tokens")),
    "a stream that stops": streams(*text_events("Use")[:-1]),
    "an error event": streams(*text_events("Use")[:3], event("error", error=OVERLOADED)),
    "an unknown delta": streams(*text_events("Use", {"type": "hum_delta", "hum": "mm"})),
}


@pytest.mark.parametrize("kind", UNFIT)
def test_an_unfit_answer_is_not_stored(proxy, upstream, key, kind):
    upstream.default = UNFIT[kind]
    assert [post(proxy, key, stream=True).outcome for _ in "12"] == ["miss", "miss"]


def test_the_proxys_errors_are_ones_that_the_sdk_raises(proxy, upstream, key):
    upstream.script(streams(*text_events("Use")[:3], end=False))
    with client_of(proxy, key) as client:
        with pytest.raises(anthropic.APIStatusError) as broken:
            ask(client, True)
        with pytest.raises(anthropic.APIStatusError) as absent:
            ask(client, False, extra_headers={"Cache-Control": "only-if-cached"})
    bodies = [raised.value.body for raised in (broken, absent)]
    assert [(body["type"], body["error"]["type"], body["error"]["code"]) for body in bodies] == [
        ("error", "api_error", "upstream_failed"),
        ("error", "timeout_error", "not_cached"),
    ]
    too_large = proxy.http.request("POST", PATH, headers={"Content-Length": str(1 << 40)})
    assert (too_large.status, too_large.error["type"]) == (413, "request_too_large")


def test_identical_requests_share_one_stream(proxy, upstream, key):
    gate, events = threading.Event(), text_events("Use ", "the link.")
    upstream.script(streams(*events[:3], gate, *events[3:]))
    with client_of(proxy, key) as client, ThreadPoolExecutor() as pool:
        asked = [pool.submit(ask, client, True)]
        upstream.wait_for_calls(1)
        asked += [pool.submit(ask, client, streamed) for streamed in (True, False)]
        wait_for(lambda: proxy.metric("pending_requests") == 3, "the followers")
        gate.set()
        outcomes, answers = zip(*(future.result() for future in asked), strict=True)
    assert (outcomes, upstream.calls) == (("miss", "shared", "shared"), 1)
    assert {answer.content[0].text for answer in answers} == {"Use the link."}
    assert len({answer.id for answer in answers}) == 3


def test_cache_reads_and_writes_are_priced(proxy, upstream, key):
    usage = {
        "input_tokens": 1,
        "output_tokens": 2,
        "cache_read_input_tokens": 1000,
        "cache_creation_input_tokens": 3000,
        "cache_creation": {"ephemeral_5m_input_tokens": 1000, "ephemeral_1h_input_tokens": 2000},
    }
    upstream.script(responds(message(text("Yes."), usage=usage)))
    before = proxy.metrics()
    assert [post(proxy, key, model="priced").json()["usage"] for _ in "12"] == [usage, usage]
    after = proxy.metrics()
    names = ("money_spent_total", "money_saved_total", "tokens_saved_total")
    money = 1 + 20 + 100 + 2000 + 6000
    assert [after(n) - before(n) for n in names] == pytest.approx([money, money, 4003])


def test_feedback_and_a_purge_reach_its_entries(proxy, answering, key):
    report = {"entry_id": post(proxy, key).entry_id}
    for sender, status in ((f"{key}-2", 404), (key, 200)):
        reply = proxy.http.post("/reprise/v1/feedback", report, {"x-api-key": sender})
        assert reply.status == status
    assert post(proxy, key).outcome == "miss"
    proxy.admin.post("/admin/v1/purge", {"selector": {"entry_id": post(proxy, key).entry_id}})
    assert post(proxy, key).outcome == "miss"


def test_the_operators_key_needs_the_path_allowed(launch, answering):
    own_key = "--upstream-key=sk-operator"
    refused = post(launch.serve(own_key, upstream=answering), "sk-any")
    assert (refused.status, refused.json()["type"], answering.calls) == (403, "error", 0)
    server = launch.serve(own_key, "--allow-path", f"POST {PATH}", upstream=answering)
    assert [post(server, "sk-any").outcome for _ in "12"] == ["miss", "exact"]
    assert answering.requests[0].headers["x-api-key"] == "sk-operator"


def test_an_entry_outlasts_a_restart(launch, tmp_path):
    first = launch.serve("--data-dir", tmp_path)
    miss = post(first, "sk-test", stream=True)
    first.stop()
    hit = post(launch.serve("--data-dir", tmp_path), "sk-test")
    assert (hit.outcome, hit.entry_id, hit.json()["type"]) == ("exact", miss.entry_id, "message")
