"""The admin API. Both transports share one implementation, so most tests use the JSON one."""

import hashlib
import itertools
import json
import threading
from datetime import datetime, timedelta
from urllib.parse import urlencode

import pytest
from grpc import StatusCode

from grpc_peer import Peer, failure
from harness import answers, chat_body, completion, fails, held

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
OTHER = "What is the capital of France?"
ACME_KEY = "sk-acme"
SERVE_FLAGS = [
    f"--tenant=name=acme,key-sha256={hashlib.sha256(ACME_KEY.encode()).hexdigest()}",
    "--price=model=gpt-4o-mini,input=1000,output=2000",
    "--rule=action=bypass,model=live",
    "--audit=0",
]


def get(server, call, **parameters):
    reply = server.admin.get(f"/admin/v1/{call}?{urlencode(parameters)}")
    assert reply.status == 200, reply.text
    return reply.json()


def post(server, call, **body):
    reply = server.admin.post(f"/admin/v1/{call}", body)
    assert reply.status == 200, reply.text
    return reply.json()


def prompts(server, **conditions):
    return {entry["prompt"] for entry in get(server, "entries", **conditions)["entries"]}


def explain(server, prompt, key, **fields):
    return post(server, "explain", request=chat_body(prompt, **fields), caller={"credential": key})


@pytest.fixture
def server(proxy, upstream):
    """The module's server, emptied."""
    post(proxy, "purge", all=True)
    return proxy


def test_statistics_count_requests_tokens_and_money(launch, upstream):
    server = launch.serve(*SERVE_FLAGS, "--capacity=50", upstream=upstream, clocked=True)
    assert get(server, "stats")["hit_rate"] == 0
    for prompt in [QUESTION, QUESTION, QUESTION, REWORDED]:
        server.chat(prompt, key=ACME_KEY)
        server.drain()
    upstream.script(fails(429))
    server.chat(OTHER, key=ACME_KEY)

    stats = get(server, "stats")
    counts = {"total": 5, "exact": 2, "semantic": 1, "shared": 0, "miss": 2, "audit": 0}
    assert stats["requests"] == counts | {"bypass": 0}
    assert stats["hit_rate"] == 0.6
    assert stats["spent"] == pytest.approx({"input_tokens": 10, "output_tokens": 20, "money": 0.05})
    assert stats["saved"] == pytest.approx({"input_tokens": 30, "output_tokens": 60, "money": 0.15})
    assert stats["net_saved"] == stats["saved"]
    assert stats["upstream_errors"]["rate_limited"] == 1
    assert (stats["cache"]["entries"], stats["cache"]["max_entries"]) == (1, 50)
    assert "shadow" not in stats
    for wrong in [stats["wrong_hits"], get(server, "stats", tenant="acme")["wrong_hits"]]:
        assert wrong["budget"] == 0.02
        assert 0 <= wrong["low"] <= wrong["estimate"] <= wrong["high"] <= 1
    assert server.metric("requests_total", outcome="exact") == 2


def test_shadow_mode_reports_what_it_would_have_saved(launch, upstream):
    server = launch.serve(*SERVE_FLAGS, "--shadow", upstream=upstream, clocked=True)
    for prompt in [QUESTION, QUESTION, REWORDED]:
        server.chat(prompt)
        server.drain()
    stats = get(server, "stats")
    assert (stats["shadow"]["exact_hits"], stats["shadow"]["semantic_hits"]) == (1, 1)
    assert stats["shadow"]["saved"]["money"] == pytest.approx(0.1)
    assert (stats["saved"]["money"], upstream.calls) == (0, 3)


def test_history_stays_bounded_and_spans_about_a_day(launch):
    server = launch.serve(clocked=True)
    server.chat(QUESTION)
    server.advance(5)
    totals = [sample["requests"]["total"] for sample in get(server, "history")["samples"]]
    assert (totals[0], totals[-1]) == (0, 1)
    for _ in range(1300):
        server.advance(400)
        reply = server.admin.get("/admin/v1/history")
    times = [datetime.fromisoformat(sample["at"]) for sample in reply.json()["samples"]]
    assert 150 <= len(times) <= 301
    assert times == sorted(times)
    assert timedelta(days=1) <= times[-1] - times[0] <= timedelta(days=2)


def test_a_listing_pages_through_every_entry_once(server, key):
    asked = {f"Question number {number}" for number in range(25)}
    for prompt in asked:
        server.chat(prompt, key=key, headers={"Reprise-Exact-Only": "true"})
    pages = [get(server, "entries", page_size=10)]
    while token := pages[-1]["next_page_token"]:
        pages.append(get(server, "entries", page_size=10, page_token=token))
    assert [len(page["entries"]) for page in pages] == [10, 10, 5]
    assert {entry["prompt"] for page in pages for entry in page["entries"]} == asked


def test_a_listing_shortens_what_an_entry_shows_whole(server, upstream):
    answer = 'A "long"\n\x00 answer: ' + "é" * 2000
    upstream.script(answers(answer))
    labels = {"Reprise-Namespace": "docs", "Reprise-Tags": "a b, c"}
    entry_id = server.chat(QUESTION, key=ACME_KEY, headers=labels).entry_id
    server.chat(QUESTION, key=ACME_KEY, headers=labels)

    (listed,) = get(server, "entries", tag="a b")["entries"]
    assert listed["truncated"]
    assert answer.startswith(listed["answer"].removesuffix("..."))
    entry = get(server, f"entries/{entry_id}")
    expected = {"id": entry_id, "prompt": QUESTION, "answer": answer, "truncated": False, "hits": 1}
    expected |= {"tenant": "acme", "namespace": "docs", "tags": ["a b", "c"]}
    assert expected.items() <= entry.items()
    assert json.loads(entry["completion_json"])["choices"][0]["message"]["content"] == answer
    stored, expires = (datetime.fromisoformat(entry[name]) for name in ["stored_at", "expires_at"])
    assert expires - stored == timedelta(hours=24)


@pytest.mark.parametrize(
    "condition", ["entry_id", "tenant", "tenant_id", "namespace", "tag", "similar_to"]
)
def test_a_purge_removes_what_it_selects_and_no_more(server, key, condition):
    labels = {"Reprise-Namespace": "docs", "Reprise-Tags": "old"}
    entry_id = server.chat(QUESTION, key=ACME_KEY, headers=labels).entry_id
    server.chat(OTHER, key=key)
    server.drain()
    values = get(server, f"entries/{entry_id}")
    values |= {"entry_id": entry_id, "tag": "old", "similar_to": REWORDED}
    selector = {condition: values[condition]}

    assert prompts(server, **selector) == {QUESTION}
    assert post(server, "purge", selector=selector, dry_run=True) == {"purged": 1}
    assert prompts(server) == {QUESTION, OTHER}
    assert post(server, "purge", selector=selector) == {"purged": 1}
    assert prompts(server) == {OTHER}
    assert server.chat(QUESTION, key=ACME_KEY, headers=labels).outcome == "miss"


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (b"", "selector"),
        ({}, "selector"),
        ({"selector": {}}, "selector"),
        ({"all": False}, "selector"),
        ({"selector": {"tag": ""}}, "tag"),
        ({"selector": {"tag": "", "namespace": "docs"}}, "tag"),
        ({"selector": {"tag": "a"}, "all": True}, "all"),
        ({"selector": {"tagg": "a"}, "all": True}, "tagg"),
        ({"tag": "a"}, "tag"),
        ({"selector": {"entry_id": "0"}}, "entry_id"),
        ({"selector": {"tenant": "nobody"}}, "tenant"),
        ({"selector": {"tenant_id": "xy"}}, "tenant_id"),
        ({"selector": {"min_similarity": 0.5}}, "similar_to"),
        ({"selector": {"similar_to": "a", "min_similarity": 0}}, "min_similarity"),
        ({"selector": {"similar_to": "a", "min_similarity": "NaN"}}, "min_similarity"),
        (b'{"all": true', "body"),
        (b'{"selector": {"tag": "\xff"}}', "body"),
        pytest.param(b'{"selector":' + b"[" * 100_000, "body", id="deep"),
    ],
)
def test_a_doubtful_purge_removes_nothing(server, body, named):
    server.chat(QUESTION, headers={"Reprise-Namespace": "docs"})
    reply = server.admin.post("/admin/v1/purge", body)
    assert reply.status == 400
    assert named in reply.error["message"]
    assert prompts(server) == {QUESTION}


@pytest.mark.parametrize(
    ("method", "target", "status", "said"),
    [
        ("GET", "purge", 405, "POST"),
        ("POST", "purge?all=true", 400, "body"),
        ("GET", "stat", 404, "did you mean stats?"),
        ("GET", "entries/0123456789abcdef", 404, "0123456789abcdef"),
        ("GET", "entries/nonsense", 400, "id"),
        ("GET", "entries?colour=red", 400, "colour"),
        ("GET", "entries?page_size=many", 400, "page_size"),
        ("GET", "entries?page_size=-1", 400, "page_size"),
        ("GET", "entries?page_token=x", 400, "page_token"),
        ("GET", "entries?tag=%ff", 400, "tag"),
        ("GET", "stats?tenant=nobody", 400, "nobody"),
    ],
)
def test_a_bad_call_says_what_is_wrong(proxy, method, target, status, said):
    reply = proxy.admin.request(method, f"/admin/v1/{target}")
    assert reply.status == status
    assert said in reply.error["message"]


@pytest.mark.parametrize("purge", [{"all": True}, {"selector": {"similar_to": REWORDED}}])
def test_a_purged_answer_does_not_return_from_a_call_in_flight(server, upstream, key, purge):
    gate = threading.Event()
    upstream.script(held(gate, answers("Outdated.")), answers("Fresh."))
    connection = server.send_chat(QUESTION, key=key)
    upstream.wait_for_calls(1)
    post(server, "purge", **purge)
    gate.set()
    assert b"Outdated." in connection.getresponse().read()
    server.drain()
    assert server.chat(QUESTION, key=key).content == "Fresh."


def test_a_hit_is_listed_and_can_be_marked_wrong(server, key):
    entry_id = server.chat(QUESTION, key=key).entry_id
    server.drain()
    assert server.chat(REWORDED, key=key).outcome == "semantic"
    (hit,) = get(server, "hits", limit=1)["hits"]
    assert (hit["entry_id"], hit["prompt"], hit["entry_prompt"]) == (entry_id, REWORDED, QUESTION)
    assert not hit["reported_wrong"]

    post(server, "feedback", entry_id=entry_id, prompt=REWORDED)
    assert get(server, "hits")["hits"][0]["reported_wrong"]
    assert server.chat(REWORDED, key=key).outcome == "miss"
    assert server.chat(QUESTION, key=key).outcome == "exact"


def test_explain_says_why_and_changes_nothing(server, upstream, key):
    entry_id = server.chat("How do I transfer 100 dollars to savings?", key=key).entry_id
    server.drain()
    before = get(server, "stats")

    exact = explain(server, "How do I transfer 100 dollars to savings?", key)
    assert (exact["outcome"], exact["candidate"]["id"]) == ("exact", entry_id)
    near = explain(server, "How can I transfer 100 dollars to savings?", key)
    assert near["outcome"] == "semantic"
    assert (
        near["candidate"]["prompt"]
        == near["neighbours"][0]["prompt"]
        == exact["candidate"]["prompt"]
    )
    assert near["price"] * near["risk"] <= near["cost_bound"]
    guarded = explain(server, "How do I transfer 900 dollars to savings?", key)
    assert guarded["outcome"] == "miss"
    assert guarded["guard"] in before["wrong_hits"]["guard_refusals"]
    assert explain(server, QUESTION, key, model="other")["neighbours"] == []
    assert explain(server, QUESTION, key, model="live")["outcome"] == "bypass"
    assert (get(server, "stats"), upstream.calls) == (before, 1)


def test_load_fills_the_scope_that_clients_use(server, upstream):
    server.chat("So that the upstream has accepted this key", key=ACME_KEY)

    def row(prompt, **fields):
        return {"request_json": json.dumps(chat_body(prompt)), **fields}

    rows = [
        row(QUESTION, answer_text="Use the link.", arrivals=9, calls=9, total_cost=4.5),
        row(OTHER, completion_json=json.dumps(completion("Paris."))),
        row("Only remembered", arrivals=3, calls=2, total_cost=1),
        row("Cut off", completion_json=json.dumps(completion("Par", "length"))),
        row("Bad count", arrivals=-1),
        {"request_json": "{"},
    ]
    for _ in range(2):
        result = post(server, "load", caller={"tenant": "acme"}, rows=rows)
        assert (result["entries"], result["remembered_prompts"]) == (2, 1)
        assert [rejection["index"] for rejection in result["rejections"]] == [3, 4, 5]
        assert result["answer_cost"] > 0
    server.drain()
    replies = [server.chat(prompt, key=ACME_KEY) for prompt in [OTHER, REWORDED]]
    assert [(reply.outcome, reply.content) for reply in replies] == [
        ("exact", "Paris."),
        ("semantic", "Use the link."),
    ]
    assert upstream.calls == 1


def test_an_export_comes_in_pages_that_import_takes_back(server, upstream, key):
    upstream.default = answers("word " * 8000)
    asked = {f"Question number {number}" for number in range(40)}
    for prompt in asked:
        server.chat(prompt, key=key, headers={"Reprise-Exact-Only": "true"})
    pages = [get(server, "export")]
    while token := pages[-1]["next_page_token"]:
        pages.append(get(server, "export", page_token=token))
    assert len(pages) > 1
    post(server, "purge", all=True)

    lines = [*itertools.chain.from_iterable(page["lines"] for page in pages), {}]
    result = post(server, "import", lines=lines)
    assert (result["entries"], result["stopped_at"]["index"]) == (40, 41)
    assert prompts(server) == asked


def test_grpc_serves_the_same_calls(server, stubs, key):
    messages = stubs.admin_pb2
    entry_id = server.chat(QUESTION, key=key).entry_id
    with Peer(stubs, server.grpc) as peer:
        assert peer.admin.GetStats(messages.GetStatsRequest()).cache.entries == 1
        assert peer.admin.GetHistory(messages.GetHistoryRequest()).samples[-1].entries == 1
        empty = failure(peer.admin.Purge, messages.PurgeRequest())
        assert empty.code() == StatusCode.INVALID_ARGUMENT
        assert peer.admin.GetEntry(messages.GetEntryRequest(id=entry_id)).prompt == QUESTION
        assert peer.admin.Purge(messages.PurgeRequest(all=True)).purged == 1
        gone = failure(peer.admin.GetEntry, messages.GetEntryRequest(id=entry_id))
        assert gone.code() == StatusCode.NOT_FOUND
