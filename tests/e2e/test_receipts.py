"""The ids of a Responses hit: continuing from them, fetching and deleting, and what is kept."""

import itertools
import signal
from contextlib import closing

import pytest

from contents import QUESTION, REWORDING, purge
from harness import fresh_key, wait_for
from redis_server import Link, RedisServer
from responses_api import (
    PATH,
    WEATHER_TOOL,
    Client,
    ResponsesApi,
    function_call,
    message,
    reasoning,
    response_of,
    text_of,
)

SERVE_FLAGS = ["--audit=0", "--receipt-lifetime=1h", "--credential-check=10d"]
NEXT = "And what comes after that?"


@pytest.fixture
def api(upstream):
    upstream.default = ResponsesApi()
    return upstream.default


@pytest.fixture
def client(proxy, api, key):
    return Client(proxy, key)


@pytest.fixture
def redis(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server


def said(response):
    return text_of(response["output"][-1])


def user(text):
    return {"role": "user", "content": text}


def references(response):
    return [{"type": "item_reference", "id": item["id"]} for item in response["output"]]


def semantic_hit(server, client, **fields):
    client.create(QUESTION, **fields)
    server.drain()
    reply = client.create(REWORDING, **fields)
    assert reply.outcome == "semantic"
    return response_of(reply)


def assert_unknown(client, response):
    continued = client.create(NEXT, previous_response_id=response["id"])
    assert (continued.status, continued.error["code"]) == (400, "previous_response_not_found")
    assert client.create([*references(response), user(NEXT)]).status == 404
    for reply in (client.get(response["id"]), client.delete(response["id"])):
        assert (reply.status, reply.error["type"]) == (404, "invalid_request_error")


def receipts_in(folder):
    return b"".join(path.read_bytes() for path in folder.glob("receipts.db*"))


@pytest.mark.parametrize("stream", [False, True])
def test_a_conversation_goes_on_from_the_callers_own_words(proxy, client, api, stream):
    hit = semantic_hit(proxy, client, instructions="Only for this turn.", stream=stream)
    second = response_of(client.create(NEXT, previous_response_id=hit["id"], stream=stream))
    assert api.conversation == [REWORDING, said(hit), NEXT]
    assert (second["previous_response_id"], second["instructions"]) == (hit["id"], None)
    client.create("Thanks.", previous_response_id=second["id"])
    assert api.conversation == [REWORDING, said(hit), NEXT, said(second), "Thanks."]


def test_hits_and_misses_chain_in_any_order(client, api):
    first = client.create(QUESTION).json()
    second = client.hit(NEXT, previous_response_id=first["id"])
    third = client.hit("Why?", previous_response_id=second["id"])
    assert third["previous_response_id"] == second["id"]
    assert client.get(third["id"]).json() == third
    client.create("Thanks.", previous_response_id=third["id"])
    turns = [QUESTION, said(first), NEXT, said(second), "Why?", said(third), "Thanks."]
    assert api.conversation == turns


@pytest.mark.parametrize("items", [references, lambda response: response["output"]])
def test_items_can_be_named_or_sent_back(proxy, client, api, items):
    hit = semantic_hit(proxy, client)
    assert client.create([user(REWORDING), *items(hit), user(NEXT)]).status == 200
    assert api.conversation == [REWORDING, said(hit), NEXT]


def test_a_tool_loop_hits_at_each_step_of_its_second_run(client, api):
    api.says.append([function_call()])
    outcomes = []
    for _ in range(2):
        first = client.create(QUESTION, tools=[WEATHER_TOOL])
        call = first.json()["output"][0]
        result = {"type": "function_call_output", "call_id": call["call_id"], "output": "Sunny."}
        second = client.create([user(QUESTION), call, result], tools=[WEATHER_TOOL])
        outcomes += [first.outcome, second.outcome]
    assert outcomes == ["miss", "miss", "exact", "exact"]


@pytest.mark.parametrize("store", [True, False])
def test_sealed_reasoning_returns_only_to_its_own_prompt(proxy, client, api, store):
    def reasoning_sent_after(response, prompt):
        reply = client.create([user(prompt), *response["output"], user(NEXT)], store=store)
        assert reply.status == 200, reply.text
        return [item for item in api.contexts[-1] if item.get("type") == "reasoning"]

    sealed = reasoning(encrypted_content="sealed")
    api.says.append([sealed, message("Use the link.")])
    assert reasoning_sent_after(semantic_hit(proxy, client, store=store), REWORDING) == []
    exact = client.hit(QUESTION, store=store)
    assert reasoning_sent_after(exact, QUESTION) == [{"id": "up_1_0", **sealed}]


def test_reasoning_that_the_upstream_holds_is_left_out(client, api):
    api.says.append([reasoning(), message("Use the link.")])
    hit = client.hit(QUESTION)
    client.create([user(QUESTION), *references(hit), user(NEXT)])
    assert [item.get("role") for item in api.contexts[-1]] == ["user", "assistant", "user"]


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        (PATH, {"background": True}),
        (PATH, {"tools": [{"type": "mcp"}]}),
        (f"{PATH}/input_tokens", {}),
        (f"{PATH}/compact", {}),
    ],
)
def test_requests_past_the_cache_can_continue_too(proxy, client, api, key, path, fields):
    hit = client.hit(QUESTION)
    reply = Client(proxy, key, path).create(NEXT, previous_response_id=hit["id"], **fields)
    assert (reply.outcome, api.conversation) == ("bypass", [QUESTION, said(hit), NEXT])


def test_fetching(proxy, client, upstream):
    history = [user("Hi, I am Ann."), {"role": "assistant", "content": "Hello, Ann."}]
    hit = client.hit([*history, user(QUESTION)], metadata={"ticket": "7"})
    assert client.get(hit["id"]).json() == hit
    events = client.get(hit["id"], "?stream=true&starting_after=3").chunks
    assert (events[0]["sequence_number"], events[-1]["response"]) == (4, hit)

    page = client.get(hit["id"], "/input_items?limit=2").json()
    rest = client.get(hit["id"], f"/input_items?after={page['last_id']}").json()
    assert (page["has_more"], rest["has_more"]) == (True, False)
    listed = [text_of(item) for item in page["data"] + rest["data"]]
    assert listed == [QUESTION, "Hello, Ann.", "Hi, I am Ann."]
    assert client.get(hit["id"], "/input_items?limit=0").error["param"] == "limit"
    assert upstream.calls == 1
    assert client.get("resp_up1").outcome == "bypass"


def test_deleting_takes_one_id_and_leaves_the_rest(client):
    hits = [client.hit(QUESTION) for _ in range(3)]  # The later ones share a receipt.
    for number, hit in enumerate(hits):
        assert client.delete(hit["id"]).json()["deleted"] is True
        assert_unknown(client, hit)
        assert all(client.get(other["id"]).status == 200 for other in hits[number + 1 :])
    assert client.create(QUESTION).outcome == "exact"


def test_only_the_owner_can_use_an_id(proxy, client, key):
    hit = client.hit(QUESTION, user="ann")
    assert_unknown(Client(proxy, fresh_key()), hit)
    assert_unknown(Client(proxy, key, headers={"OpenAI-Project": "other"}), hit)
    for fields in ({}, {"user": "bob"}):
        assert client.create(NEXT, previous_response_id=hit["id"], **fields).status == 400
        assert client.create([*references(hit), user(NEXT)], **fields).status == 404
    assert client.create(NEXT, previous_response_id=hit["id"], user="ann").status == 200


def test_an_id_lasts_its_lifetime_whatever_becomes_of_the_entry(proxy, client):
    short = {"Reprise-Lifetime": "60"}
    hits = [client.hit(QUESTION, short) for _ in range(2)]
    proxy.advance(3500)
    assert client.create(QUESTION).outcome == "miss"
    assert [client.get(hit["id"]).status for hit in hits] == [200, 200]
    proxy.advance(101)
    for hit in hits:
        assert_unknown(client, hit)
    proxy.advance(150)
    wait_for(lambda: proxy.metric("receipt_bytes") == 0, "the receipts to be forgotten")


def test_nothing_is_kept_without_store(proxy, client):
    before = proxy.metric("receipts")
    hit = client.hit(QUESTION, store=False)
    assert_unknown(client, hit)
    no_store = {"Cache-Control": "no-store"}
    assert client.create(QUESTION, no_store).outcome == "miss"
    assert client.create(QUESTION, no_store, store=False).outcome == "exact"
    assert proxy.metric("receipts") <= before


@pytest.mark.parametrize("by", ["entry_id", "tag", "namespace", "similar_to", "all"])
def test_a_purge_reaches_receipts(proxy, api, key, by):
    client = Client(proxy, key, headers={"Reprise-Tags": key, "Reprise-Namespace": key})
    hit = semantic_hit(proxy, client)
    spared = Client(proxy, key).hit("What is the tallest mountain?")
    values = {"entry_id": client.create(QUESTION).entry_id, "similar_to": QUESTION}
    purge(proxy, **({} if by == "all" else {by: values.get(by, key)}))
    assert_unknown(client, hit)
    assert client.get(spared["id"]).status == (404 if by == "all" else 200)


def test_a_wrong_answer_ends_no_conversation(proxy, client, key):
    hit = client.hit(QUESTION)
    feedback = {"entry_id": client.create(QUESTION).entry_id, "wrong": True}
    proxy.http.post("/reprise/v1/feedback", feedback, {"Authorization": f"Bearer {key}"})
    assert client.create(QUESTION).outcome == "miss"
    assert client.create("That is wrong.", previous_response_id=hit["id"]).status == 200


def test_full_receipts_cause_misses_and_break_no_id(launch, upstream, api, key):
    server = launch.serve("--receipt-memory=64KiB", upstream=upstream, clocked=True)
    client = Client(server, key)
    hits = [client.hit(QUESTION) for _ in range(50)]
    assert server.metric("receipts") <= 4  # Two, unless a period has just ended.
    for number in itertools.count():
        reply = client.create(QUESTION, metadata={"n": str(number)})
        if reply.outcome != "exact":
            break
        hits.append(reply.json())
        assert server.metric("receipt_bytes") <= 64 << 10
    assert server.metric("fallbacks_total", reason="receipt_refused") == 1
    assert all(client.get(hit["id"]).status == 200 for hit in hits)
    assert client.create(QUESTION, store=False).outcome == "exact"
    assert (server.metric("entries"), server.metric("remembered_prompts")) == (1, 1)


def test_ids_outlast_a_restart_and_deleted_words_leave_the_disk(
    launch, upstream, api, key, tmp_path
):
    def start():
        server = launch.serve(
            f"--data-dir={tmp_path}", "--audit=0", upstream=upstream, clocked=True
        )
        return server, Client(server, key)

    server, client = start()
    hit = semantic_hit(server, client, metadata={"ticket": "confidential"})
    server.stop()
    server, client = start()
    client.create(NEXT, {"Cache-Control": "no-store"}, previous_response_id=hit["id"])
    assert api.conversation == [REWORDING, said(hit), NEXT]

    words = [REWORDING.encode(), b"confidential"]
    assert all(word in receipts_in(tmp_path) for word in words)
    assert client.delete(hit["id"]).status == 200
    assert not any(word in receipts_in(tmp_path) for word in words)
    server.kill()
    assert_unknown(start()[1], hit)


def test_ids_work_on_every_replica(launch, redis, upstream, api, key):
    servers = [launch.serve("--redis", redis.url, upstream=upstream) for _ in range(2)]
    a, b = (Client(server, key) for server in servers)
    hit = a.hit(QUESTION)
    wait_for(lambda: b.get(hit["id"]).status == 200, "the receipt")
    assert b.create(NEXT, previous_response_id=hit["id"]).status == 200
    assert api.conversation == [QUESTION, said(hit), NEXT]
    assert b.delete(hit["id"]).status == 200
    wait_for(lambda: a.get(hit["id"]).status == 404, "the deletion")

    hit = a.hit("What is the tallest mountain?")
    newcomer = Client(launch.serve("--redis", redis.url, upstream=upstream), key)
    wait_for(lambda: newcomer.get(hit["id"]).status == 200, "the newcomer to catch up")
    purge(servers[1])
    for client in (a, newcomer):
        wait_for(lambda c=client: c.get(hit["id"]).status == 404, "the purge")


def test_a_replica_waits_for_a_receipt_that_is_on_its_way(launch, redis, upstream, api, key):
    a, b = (launch.serve("--redis", redis.url, upstream=upstream) for _ in range(2))
    Client(a, key).create(QUESTION)
    b.process.send_signal(signal.SIGSTOP)
    try:
        hit = Client(a, key).hit(QUESTION)
        asked = Client(b, key).send(NEXT, previous_response_id=hit["id"])
    finally:
        b.process.send_signal(signal.SIGCONT)
    with closing(asked):
        assert asked.getresponse().status == 200


def test_without_redis_only_unstored_requests_hit(launch, redis, upstream, api, key):
    with closing(Link(redis)) as link:
        client = Client(launch.serve("--redis", link.url, upstream=upstream), key)
        client.hit(QUESTION)
        link.up = False
        wait_for(lambda: client.create(QUESTION).outcome == "miss", "the loss to be noticed")
        assert client.create(QUESTION, store=False).outcome == "exact"
        link.up = True
        wait_for(lambda: client.create(QUESTION).outcome == "exact", "the connection")


def test_the_ids_of_a_proxy_behind_this_one_are_passed_on(launch, upstream, api, key):
    inner = launch.serve("--scope-key=the inner proxy's secret", upstream=upstream)
    outer = Client(launch.serve("--scope-key=the outer proxy's secret", upstream=inner), key)
    Client(inner, key).create(QUESTION)
    hit = outer.create(QUESTION).json()
    assert outer.get(hit["id"]).json() == hit
    assert outer.create(NEXT, previous_response_id=hit["id"]).status == 200
    assert api.conversation == [QUESTION, said(hit), NEXT]
