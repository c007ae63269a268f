"""The chat route: controls, response headers, bad requests, feedback, and other paths."""

import gzip
import json
import threading
import urllib.parse

import pytest

from harness import Reply, answers, chat_body, completion, fails, fresh_key, responds, streams

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
CHAT = "/v1/chat/completions"
FEEDBACK = "/reprise/v1/feedback"
DAY = 24 * 3600


@pytest.fixture
def ask(proxy, upstream, key):
    def chat(prompt=QUESTION, control=None, headers=None, **fields):
        headers = (headers or {}) | ({"Cache-Control": control} if control else {})
        reply = proxy.chat(prompt, key=key, headers=headers, **fields)
        proxy.drain()
        return reply

    return chat


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_headers_of_a_miss_and_its_hits(proxy, upstream, ask):
    private = {"x-ratelimit-remaining-tokens": "9", "Set-Cookie": "a=b"}
    upstream.script(responds(completion("Open the settings."), headers=private))
    miss = ask()
    assert miss.headers["Cache-Status"] == "reprise; fwd=miss; stored"
    assert (miss.headers["x-ratelimit-remaining-tokens"], miss.headers["Age"]) == ("9", None)

    proxy.advance(90)
    exact, semantic = ask(), ask(REWORDED)
    for hit, outcome in ((exact, "exact"), (semantic, "semantic")):
        assert hit.headers["Cache-Status"] == f"reprise; hit; ttl={DAY - 90}; detail={outcome}"
        assert (hit.outcome, hit.entry_id, hit.headers["Age"]) == (outcome, miss.entry_id, "90")
        assert not any(name in hit.headers for name in private)
    assert (exact.headers["Reprise-Similarity"], exact.headers["Reprise-Risk"]) == ("1", "0")
    assert 0.9 < float(semantic.headers["Reprise-Similarity"]) < 1
    assert 0 <= float(semantic.headers["Reprise-Risk"]) < 0.5


def test_a_stream_does_not_claim_to_be_stored(ask):
    miss = ask(stream=True)
    assert miss.headers["Cache-Status"] == "reprise; fwd=miss"
    assert miss.headers["X-Accel-Buffering"] == "no"
    assert ask().entry_id == miss.entry_id


def test_a_cache_behind_this_one_is_listed_first_and_cannot_speak_for_it(upstream, ask):
    inner = {"Cache-Status": "cdn; hit", "Reprise-Outcome": "exact", "Cache-Control": "no-store"}
    upstream.script(responds(completion("Hello."), headers=inner))
    reply = ask()
    assert reply.headers.get_all("Cache-Status") == ["cdn; hit, reprise; fwd=miss; stored"]
    assert reply.headers.get_all("Reprise-Outcome") == ["miss"]


def test_the_upstream_gets_the_request_as_it_was_sent(proxy, upstream, key):
    body = (
        b'{ "messages":[{"role":"user","content":"Hi","x":1.50}], "seed":12345678901234567890123}'
    )
    extra = {"X-Trace": "7", "Reprise-Tags": "private", "Cookie": "session=1"}
    assert proxy.http.post(CHAT, body, bearer(key) | extra).status == 200
    [sent] = upstream.requests
    assert (sent.body, sent.headers["Authorization"]) == (body, f"Bearer {key}")
    assert [sent.headers[name] for name in extra] == ["7", None, None]


def test_a_compressed_answer_is_stored(upstream, ask):
    packed = gzip.compress(json.dumps(completion("Hello.")).encode())
    upstream.script(responds(packed, headers={"Content-Encoding": "gzip"}))
    assert [(r.outcome, r.content) for r in (ask(), ask())] == [
        ("miss", "Hello."),
        ("exact", "Hello."),
    ]


@pytest.mark.parametrize("control", ["no-cache", "max-age=0", "private, No-Cache"])
def test_a_refresh_replaces_the_answer(upstream, ask, control):
    upstream.script(answers("Old."), answers("New."))
    ask()
    fresh = ask(control=control)
    assert (fresh.outcome, fresh.content) == ("miss", "New.")
    assert fresh.headers["Cache-Status"] == "reprise; fwd=request; stored"
    assert ask().content == "New."


def test_no_store_keeps_nothing_but_may_hit(upstream, ask):
    assert ask(control="no-store").entry_id is None
    held = ask()
    assert (held.outcome, ask(control="no-store").outcome) == ("miss", "exact")
    upstream.script(answers("Just for you."))
    assert ask(control="no-cache, no-store").content == "Just for you."
    assert ask().content == held.content


def test_max_age(proxy, ask):
    ask()
    proxy.advance(100)
    assert ask(control="max-age=101").outcome == "exact"
    assert ask(REWORDED, control="max-age=99, no-store").outcome == "miss"
    assert ask(control='max-age="99"').outcome == "miss"


def test_min_fresh(proxy, ask):
    ask(headers={"Reprise-Lifetime": "100"})
    proxy.advance(40)
    assert ask(control="min-fresh=60").outcome == "exact"
    assert ask(REWORDED, control="min-fresh=61, no-store").outcome == "miss"
    assert ask(control="min-fresh=61").headers["Cache-Status"] == "reprise; fwd=request; stored"
    assert ask(control="min-fresh=61").outcome == "exact"


def test_only_if_cached(upstream, ask):
    reply = ask(control="only-if-cached")
    assert (reply.status, reply.error["code"], upstream.calls) == (504, "not_cached", 0)
    assert (reply.headers["x-should-retry"], reply.headers["Cache-Status"]) == ("false", None)
    ask()
    assert ask(REWORDED, control="only-if-cached").outcome == "semantic"


@pytest.mark.parametrize("lifetime", ["60", "1m"])
def test_a_shorter_lifetime(proxy, ask, lifetime):
    ask(headers={"Reprise-Lifetime": lifetime})
    proxy.advance(59)
    assert ask().outcome == "exact"
    proxy.advance(2)
    assert ask().outcome == "miss"


def test_a_caller_cannot_lengthen_the_lifetime(ask):
    ask(headers={"Reprise-Lifetime": "9" * 30})
    assert f"ttl={DAY};" in ask().headers["Cache-Status"]


def test_namespaces_are_apart(ask):
    spaces = [{}, {"Reprise-Namespace": "a"}, {"Reprise-Namespace": "b"}]
    assert [ask(headers=space).outcome for space in spaces * 2] == ["miss"] * 3 + ["exact"] * 3


def test_exact_only_neither_borrows_nor_lends(ask):
    exact_only = {"Reprise-Exact-Only": "true"}
    ask(user="borrows")
    assert ask(user="borrows", headers=exact_only).outcome == "exact"
    assert ask(REWORDED, user="borrows", headers=exact_only).outcome == "miss"
    ask(user="lends", headers=exact_only)
    assert ask(REWORDED, user="lends").outcome == "miss"


def test_tags_label_an_entry_without_scoping_it(proxy, ask):
    ask(headers={"Reprise-Tags": "faq, release-7"})
    assert ask().outcome == "exact"
    assert proxy.verb("purge", "--tag", "release-7").returncode == 0
    assert ask().outcome == "miss"


def test_the_named_part_may_be_percent_encoded(ask):
    part = "Où est\nle café à 100%?"
    named = {"Reprise-Match": urllib.parse.quote(part)}
    assert [ask(f"Context. {part}", headers=named).outcome for _ in "12"] == ["miss", "exact"]
    assert ask("Is 5%20 a code?", headers={"Reprise-Match": "5%20 a"}).status == 200


@pytest.mark.parametrize(
    ("headers", "param"),
    [
        ({"Cache-Control": "max-age=soon"}, "Cache-Control"),
        ({"Cache-Control": "min-fresh"}, "Cache-Control"),
        ({"Reprise-Lifetime": "-1"}, "Reprise-Lifetime"),
        ({"Reprise-Exact-Only": "maybe"}, "Reprise-Exact-Only"),
        ({"Reprise-Namespace": "n" * 257}, "namespace"),
        ({"Reprise-Namespace": b"\xff"}, "namespace"),
        ({"Reprise-Tags": ",".join("t" * 33)}, "tags"),
        ({"Reprise-Match": "elsewhere"}, "match"),
    ],
)
def test_a_bad_control_is_named(upstream, ask, headers, param):
    reply = ask(headers=headers)
    assert (reply.status, reply.error["param"], upstream.calls) == (400, param, 0)
    assert reply.error["message"].startswith(param)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "not valid JSON"),
        (b'{"messages":[{"role":"user"}]} x', "not valid JSON"),
        (b"[]", "not a JSON object"),
        (b'{"messages":[{"role":"user","content":"\xff"}]}', "not UTF-8"),
        (b'{"a":' + b"[" * 100_000 + b"]" * 100_000 + b"}", "nested over 128 deep"),
        (b'{"a":[' + b"0," * 1_000_000 + b"0]}", "over 1000000 JSON values"),
        ({"model": "m"}, "messages must be"),
        (chat_body([{"role": "user"}, {"content": "Hi"}]), "messages[1].role"),
        (chat_body([{"role": "user", "content": 7}]), "messages[0].content"),
        (chat_body("Hi", model=7), "model must be"),
        (chat_body("Hi", stream="yes"), "stream must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_body_gets_a_400_that_says_why(proxy, upstream, body, cause):
    reply = proxy.http.post(CHAT, body)
    assert (reply.status, reply.error["type"], upstream.calls) == (400, "invalid_request_error", 0)
    assert cause in reply.error["message"]


def test_a_compressed_request_is_refused(proxy):
    packed = gzip.compress(json.dumps(chat_body("Hi")).encode())
    assert proxy.http.post(CHAT, packed, {"Content-Encoding": "gzip"}).status == 415


def test_a_large_request_is_cached(ask):
    prompt = "word " * 400_000
    assert [ask(text).outcome for text in (prompt, prompt, prompt + "!")] == [
        "miss",
        "exact",
        "miss",
    ]


def test_feedback_on_one_prompt_spares_the_entry(proxy, ask, key):
    entry_id = ask().entry_id
    assert ask(REWORDED).outcome == "semantic"
    report = {"entry_id": entry_id, "wrong": True, "prompt": REWORDED}
    assert proxy.http.post(FEEDBACK, report, bearer(key)).status == 200
    assert (ask().outcome, ask(REWORDED).outcome) == ("exact", "miss")


def test_feedback_reaches_only_the_callers_own_tenant(proxy, ask):
    reply = proxy.http.post(FEEDBACK, {"entry_id": ask().entry_id}, bearer(fresh_key()))
    assert (reply.status, ask().outcome) == (404, "exact")


def test_bad_feedback(proxy, upstream):
    for report in ({}, {"entry_id": "7"}, {"wrong": "no"}, {"prompt": 7}, {"rong": False}):
        reply = proxy.http.post(FEEDBACK, report)
        assert (reply.status, reply.error["param"]) == (400, next(iter(report), "entry_id"))
    assert (proxy.http.get(FEEDBACK).status, proxy.http.get("/reprise/v2").status) == (405, 404)
    assert upstream.calls == 0


@pytest.mark.parametrize(
    ("method", "target", "body"),
    [
        ("GET", "/v1/models?limit=2", None),
        ("GET", CHAT, None),
        ("POST", "/v1/responses", b'{"input": "Hi"}'),
        ("POST", "/v1/messages", b'{"messages": []}'),
        ("POST", "/v1/messages/count_tokens", b'{"messages": [{"role": "user", "content": "Hi"}]}'),
        ("POST", "/v1/audio/transcriptions", b"\xff\x00 not JSON"),
        ("DELETE", "/v1/files/file-1", None),
    ],
)
def test_other_paths_are_forwarded_and_never_cached(proxy, upstream, key, method, target, body):
    upstream.default = responds(b"\x00 anything", 201, {"X-Extra": "1"})
    for _ in range(2):
        reply = proxy.http.request(method, target, body, bearer(key))
        assert (reply.status, reply.body, reply.headers["X-Extra"]) == (201, b"\x00 anything", "1")
        assert reply.outcome == "bypass"
        assert reply.headers["Cache-Status"] == "reprise; fwd=bypass; fwd-status=201"
    sent = [(r.method, r.target, r.body, r.headers["Authorization"]) for r in upstream.requests]
    assert sent == [(method, target, body or b"", f"Bearer {key}")] * 2


def test_a_forwarded_stream_flows_as_it_comes_and_breaks_as_it_broke(proxy, upstream):
    gate = threading.Event()
    upstream.script(streams(b"event: one\n\n", gate, b"event: tw", end=False))
    response = proxy.http.send("POST", "/v1/responses", {"stream": True}).getresponse()
    assert response.readline() == b"event: one\n"
    gate.set()
    assert not Reply.read(response).whole


def test_an_upstream_error_keeps_its_status_in_cache_status(upstream, ask):
    upstream.script(fails(429))
    assert ask().headers["Cache-Status"] == "reprise; fwd=miss; fwd-status=429"
