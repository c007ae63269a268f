"""POST /v1/responses: what hits, and what a hit looks like. test_receipts.py has its ids."""

import json
import threading

import pytest

from contents import QUESTION, REWORDING
from harness import Reply, fails, responds, streams, wait_for
from responses_api import (
    PATH,
    WEATHER_TOOL,
    Client,
    ResponsesApi,
    function_call,
    message,
    reasoning,
    response_of,
    validate,
    without_ids,
)

SERVE_FLAGS = ["--audit=0"]
CITATION = {
    "type": "url_citation",
    "url": "https://example.com/",
    "title": "Example",
    "start_index": 0,
    "end_index": 2,
}
SEARCH = {
    "type": "web_search_call",
    "status": "completed",
    "action": {"type": "search", "query": "q"},
}
THOUGHT = [{"type": "reasoning_text", "text": "Hmm, so."}]
OUTPUTS = {
    "text": [message('Line one.\n"Two", 世界 \U0001f600')],
    "reasoning": [reasoning(encrypted_content="sealed"), message("Yes.")],
    "open reasoning": [reasoning(content=THOUGHT), message("Yes.")],
    "calls": [reasoning(), function_call(), function_call('{"city": "Rome"}', "call_2")],
    "custom call": [{"type": "custom_tool_call", "call_id": "c", "name": "sh", "input": "ls"}],
    "citations": [SEARCH, message("It is so.", annotations=[CITATION])],
    "refusal": [message("") | {"content": [{"type": "refusal", "refusal": "I cannot."}]}],
}


@pytest.fixture
def api(upstream):
    upstream.default = ResponsesApi()
    return upstream.default


@pytest.fixture
def client(proxy, api, key):
    return Client(proxy, key)


@pytest.mark.parametrize("first_streamed", [False, True])
@pytest.mark.parametrize("kind", OUTPUTS)
def test_a_hit_is_its_miss_under_new_ids(client, api, kind, first_streamed):
    api.says.append(OUTPUTS[kind])
    miss = response_of(client.create(QUESTION, stream=first_streamed))
    ids = [miss["id"], *(item["id"] for item in miss["output"])]
    for stream in (False, True):
        reply = client.create(QUESTION, stream=stream)
        hit = response_of(reply)
        assert (reply.outcome, without_ids(hit)) == ("exact", without_ids(miss))
        ids += [hit["id"], *(item["id"] for item in hit["output"])]
    assert len(set(ids)) == len(ids)
    assert max(map(len, ids)) <= 64
    assert [event["sequence_number"] for event in reply.chunks] == list(range(len(reply.chunks)))


@pytest.mark.parametrize("kind", OUTPUTS)
def test_replays_follow_the_schema(client, api, kind):
    api.says.append(OUTPUTS[kind])
    hit = client.hit(QUESTION)
    validate(hit, "Response")
    for event in client.create(QUESTION, stream=True).chunks:
        validate(event, "ResponseStreamEvent")
    client.create("And then?", previous_response_id=hit["id"])
    validate({"model": "gpt-4o-mini", "input": api.contexts[-1]}, "CreateResponse")
    again = client.hit("And then?", previous_response_id=hit["id"])
    validate(client.get(again["id"], "/input_items").json(), "ResponseItemList")


@pytest.mark.parametrize("fields", [{}, {"tools": [WEATHER_TOOL]}, {"max_output_tokens": 2}])
def test_the_mock_follows_the_schema(mock_proxy, key, fields):
    client = Client(mock_proxy, key, headers={"Cache-Control": "no-store"})
    validate(client.create(QUESTION, **fields).json(), "Response")
    for event in client.create(QUESTION, stream=True, **fields).chunks:
        validate(event, "ResponseStreamEvent")


def test_a_rewording_hits_by_meaning(proxy, client):
    miss = client.create(QUESTION, instructions="Help.").json()
    proxy.drain()
    hit = client.create(REWORDING, instructions="Help.")
    assert (hit.outcome, without_ids(hit.json())) == ("semantic", without_ids(miss))


@pytest.mark.parametrize(
    ("output", "fields"),
    [
        (OUTPUTS["calls"], {}),
        (OUTPUTS["refusal"], {}),
        (OUTPUTS["text"], {"moderation": {"model": "omni-moderation-latest"}}),
    ],
)
def test_some_answers_serve_only_repeats(proxy, client, api, output, fields):
    api.says.append(output)
    client.hit(QUESTION, **fields)
    proxy.drain()
    assert client.create(REWORDING, **fields).outcome == "miss"


def test_harmless_differences_hit(client):
    client.create(QUESTION)
    part = {"type": "input_text", "text": QUESTION}
    for given, fields in [
        ([{"role": "user", "content": QUESTION}], {"include": [], "tools": []}),
        ([{"type": "message", "role": "user", "content": [part]}], {"stream": False}),
        (QUESTION, {"store": False, "background": False, "temperature": None}),
    ]:
        assert client.create(given, **fields).outcome == "exact"


@pytest.mark.parametrize(
    "fields",
    [
        {"instructions": "Be brief."},
        {"user": "ann"},
        {"metadata": {"user_id": "ann"}},
        {"tools": [WEATHER_TOOL]},
        {"include": ["reasoning.encrypted_content"]},
        {"unheard_of": 1},
    ],
)
def test_other_differences_miss(client, fields):
    client.create(QUESTION)
    assert client.create(QUESTION, **fields).outcome == "miss"


def test_the_upstreams_own_ids_stay_in_the_scope(client):
    first, second = (client.create(prompt).json() for prompt in ("Name a bird.", "Name a fish."))
    for earlier in (first, second):
        reference = {"type": "item_reference", "id": earlier["output"][0]["id"]}
        assert client.create("Why?", previous_response_id=earlier["id"]).outcome == "miss"
        assert client.create([reference, {"role": "user", "content": "Why?"}]).outcome == "miss"


def test_formats_share_no_entry(mock_proxy, key):
    mock_proxy.chat(QUESTION, key=key)
    assert Client(mock_proxy, key).create(QUESTION).outcome == "miss"


@pytest.mark.parametrize("stream", [False, True])
def test_a_hit_echoes_its_own_request(client, stream):
    client.create(QUESTION, metadata={"ticket": "secret-1"}, prompt_cache_key="secret-2")
    bare = client.create(QUESTION, stream=stream)
    assert bare.outcome == "exact"
    assert "secret" not in bare.text
    own = response_of(client.create(QUESTION, stream=stream, metadata={"a": "b"}, store=False))
    assert (own["metadata"], own["store"]) == ({"a": "b"}, False)


@pytest.mark.parametrize(
    "fields",
    [
        {"conversation": "conv_1"},
        {"background": True},
        {"tools": [WEATHER_TOOL, {"type": "mcp", "server_label": "shop"}]},
        {"tools": [{"type": "code_interpreter", "container": "c"}]},
        {"tools": [{"type": "a_tool_of_next_year"}]},
        {"stream": "not a boolean"},
    ],
)
def test_state_effects_and_odd_bodies_go_upstream(client, upstream, fields):
    assert [client.create(QUESTION, **fields).outcome for _ in range(2)] == ["bypass"] * 2
    assert upstream.requests[-1].json() == {"model": "gpt-4o-mini", "input": QUESTION, **fields}


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("output", "fields"),
    [
        ([message("Cut")], {"status": "incomplete"}),
        ([message(" ")], {}),
        ([reasoning()], {}),
        ([{"type": "mcp_call", "name": "buy"}, message("Bought.")], {}),
        ([message("Hello.")], {"tools": [{"type": "mcp"}]}),
    ],
)
def test_unfit_answers_are_not_kept(client, api, output, fields, stream):
    api.says.append(output)
    api.fields = fields
    assert client.create(QUESTION, stream=stream).status == 200
    assert client.create(QUESTION, stream=stream).outcome == "miss"


def test_errors_pass_and_are_not_kept(client, upstream):
    failed = {"type": "response.failed", "response": {"error": {"message": "No."}, "output": []}}
    upstream.script(fails(429), responds({"error": {"message": "No."}}), streams(failed))
    assert client.create(QUESTION).status == 429
    assert client.create(QUESTION).error == {"message": "No."}
    assert client.create(QUESTION, stream=True).chunks == [failed]
    assert client.create(QUESTION).outcome == "miss"


def test_a_stream_that_stops_early_ends_with_an_error(client, upstream):
    upstream.script(streams({"type": "response.output_text.delta", "delta": "Half"}))
    last = client.create(QUESTION, stream=True).chunks[-1]
    assert (last["type"], last["error"]["code"]) == ("error", "upstream_failed")
    assert client.create(QUESTION).outcome == "miss"
    validate(last, "ResponseStreamEvent")


def test_callers_who_share_a_call_get_ids_of_their_own(proxy, client, api, upstream):
    api.pause = threading.Event()
    leader = client.send(QUESTION, stream=True, metadata={"who": "leader"}).getresponse()
    live = client.send(QUESTION, stream=True).getresponse()
    plain = client.send(QUESTION)
    wait_for(lambda: proxy.metric("pending_requests") == 3, "the third caller")
    api.pause.set()
    led, *shared = (Reply.read(response) for response in (leader, live, plain.getresponse()))
    assert upstream.calls == 1
    for reply in shared:
        response = response_of(reply)
        assert reply.outcome == "shared"
        assert "leader" not in reply.text
        assert "up_1" not in reply.text
        assert without_ids(response)["output"] == without_ids(response_of(led))["output"]
        assert client.get(response["id"]).json() == response


def test_the_operators_key_needs_the_paths_allowed(launch, upstream, api, key):
    def client_of(*flags):
        return Client(launch.serve("--upstream-key=sk-op", *flags, upstream=upstream), key)

    assert client_of().create(QUESTION).status == 403
    client = client_of(f"--allow-path=POST {PATH}", f"--allow-path=GET {PATH}/*")
    hit = client.hit(QUESTION)
    assert (client.get(hit["id"]).status, client.delete(hit["id"]).status) == (200, 403)


def test_a_request_log_warms_another_proxy(launch, upstream, api, tmp_path):
    log = tmp_path / "requests.jsonl"
    body = {"model": "m", "input": QUESTION, "stream": True, "tools": [WEATHER_TOOL]}
    first = launch.serve(f"--request-log={log}", upstream=upstream)
    api.says.append(OUTPUTS["reasoning"])
    miss = response_of(first.http.post(PATH, body))
    first.stop()

    second = launch.serve(upstream=upstream)
    warmed = second.verb("warm", log)
    assert warmed.returncode == 0, warmed.stderr
    asked = {"request_json": json.dumps(body), "wire_format": "responses"}
    assert second.admin.post("/admin/v1/explain", asked).json()["outcome"] == "exact"
    hit = second.http.post(PATH, body)
    assert (hit.outcome, without_ids(response_of(hit))) == ("exact", without_ids(miss))


def test_an_imported_text_is_a_response(launch, tmp_path):
    body = {"model": "m", "input": QUESTION}
    row = {"wire_format": "responses", "request": body, "response": "Click the link."}
    (tmp_path / "rows.jsonl").write_text(json.dumps(row))
    server = launch.serve()
    imported = server.verb("import", "--anonymous", tmp_path / "rows.jsonl")
    assert imported.returncode == 0, imported.stderr
    hit = server.http.post(PATH, body).json()
    assert hit["output"][0]["content"][0]["text"] == "Click the link."
    validate(hit, "Response")
