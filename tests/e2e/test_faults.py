"""Each kind of fault that other LLM caches have shipped.

The rows about restarts and a failing embedder are with the store's and the embedders' tests.
"""

import json
import os
import random

import pytest

from harness import (
    ROOT,
    answers,
    chat_body,
    completion,
    fails,
    fresh_key,
    responds,
    run,
    stream_chunks,
    streams,
)

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
CHAT = "/v1/chat/completions"
DAY = 24 * 3600
TRAPS = [json.loads(line) for line in (ROOT / "tests/data/traps.jsonl").read_text().splitlines()]
TOOLS = [{"type": "function", "function": {"name": "reset", "parameters": {"type": "object"}}}]
TOOL_CALL = {"id": "call_1", "type": "function", "function": {"name": "reset", "arguments": "{}"}}


def user(content):
    return {"role": "user", "content": content}


@pytest.fixture
def ask(proxy, upstream, key):
    """Asks as the test's tenant, lets the cache learn, and returns the outcome."""

    def outcome(prompt, **fields):
        reply = proxy.chat(prompt, **{"key": key, **fields})
        assert reply.status == 200, reply.text
        proxy.drain()
        return reply.outcome

    return outcome


@pytest.fixture
def post(proxy, upstream, key):
    """The same for a body given as JSON text."""

    def outcome(body):
        reply = proxy.http.post(CHAT, body.encode(), {"Authorization": f"Bearer {key}"})
        assert reply.status == 200, reply.text
        return reply.outcome

    return outcome


def test_a_rewording_hits(ask):
    """So the misses below, which differ from this in one thing, are owed to that thing."""
    assert [ask(QUESTION), ask(QUESTION), ask(REWORDED)] == ["miss", "exact", "semantic"]


@pytest.mark.parametrize("trap", TRAPS, ids=lambda trap: trap["kind"])
def test_opposites_numbers_names_and_roles(ask, trap):
    assert ask(trap["a"]) == "miss"
    assert ask(trap["b"]) == ("semantic" if trap["same"] else "miss")


def filler(words):
    sentence = "The committee reviewed the quarterly figures and asked the regional teams for more."
    return " ".join((sentence.split() * words)[:words])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (f"{filler(600)} Summarise this.", f"{filler(600)} Translate this into German."),
        *(
            tuple(f"{filler(75)} The customer is {slot}. {filler(75)}" for slot in slots)
            for slots in [("Alice", "Robert"), ("delighted", "furious"), ("42", "43")]
        ),
    ],
    ids=["at the end", "a name", "a word", "a number"],
)
def test_long_shared_text(ask, first, second):
    assert [ask(first), ask(second), ask(first), ask(second)] == ["miss", "miss", "exact", "exact"]


def test_the_question_in_a_rag_prompt_can_be_named(ask):
    def rag(passage, question):
        prompt = f"{filler(400)} {passage}\n\nQuestion: {question}\nAnswer:"
        return ask(prompt, headers={"Reprise-Match": question})

    assert rag("Passwords are reset in Settings.", QUESTION) == "miss"
    assert rag("Passwords are reset in Settings.", REWORDED) == "semantic"
    assert rag("Passwords are reset in Settings.", "Where is my parcel?") == "miss"
    assert rag("Passwords are reset by phone.", QUESTION) == "miss"


@pytest.mark.parametrize("role", ["system", "developer", "assistant", "user"])
def test_other_system_prompt_or_history(ask, role):
    def confirm(earlier):
        return ask([{"role": role, "content": earlier}, user("Yes, go ahead")])

    assert confirm("Shall I delete the draft?") == "miss"
    assert confirm("Shall I delete that draft?") == "miss"
    assert confirm("Shall I delete the draft?") == "exact"


def test_a_tool_result_turn_matches_exactly_only(ask):
    def turn(question, result):
        called = {"role": "assistant", "content": None, "tool_calls": [TOOL_CALL]}
        answered = {"role": "tool", "tool_call_id": "call_1", "content": result}
        return ask([user(question), called, answered])

    assert [turn(QUESTION, QUESTION), turn(QUESTION, QUESTION)] == ["miss", "exact"]
    assert [turn(QUESTION, REWORDED), turn(REWORDED, QUESTION)] == ["miss", "miss"]


def test_a_stored_tool_call_matches_exactly_only(ask, upstream):
    upstream.default = responds(completion("One moment.", "tool_calls", tool_calls=[TOOL_CALL]))
    outcomes = [ask(prompt, tools=TOOLS) for prompt in (QUESTION, QUESTION, REWORDED)]
    assert outcomes == ["miss", "exact", "miss"]


@pytest.mark.parametrize(
    "fields",
    [
        {"model": "gpt-4o"},
        {"tools": TOOLS},
        {"response_format": {"type": "json_object"}},
        {"max_tokens": 100},
        {"temperature": 0},
        {"n": 2},
        {"a_field_from_next_year": None},
    ],
    ids=lambda fields: next(iter(fields)),
)
def test_other_parameters(ask, upstream, fields):
    upstream.default = answers('{"step": "Follow the link."}')
    assert ask(QUESTION) == "miss"
    assert [ask(QUESTION, **fields), ask(QUESTION, **fields)] == ["miss", "exact"]


def test_numbers_that_a_double_cannot_tell_apart(ask):
    seeds = [2**53, 2**53 + 1, 10**30, 10**30 + 1]
    assert [ask(QUESTION, seed=seed) for seed in seeds * 2] == ["miss"] * 4 + ["exact"] * 4


def test_a_repeated_key_matches_neither_of_its_values(post):
    rest = json.dumps(chat_body(QUESTION))[1:]
    heads = ['{"n":1,', '{"n":2,', '{"n":1,"n":2,', '{"n":2,"n":1,']
    assert [post(head + rest) for head in heads * 2] == ["miss"] * 4 + ["exact"] * 4


def test_harmless_differences(ask, post):
    assert ask(QUESTION, temperature=1) == "miss"
    escaped = QUESTION.replace("?", "\\u003f")
    spaced = f"""{{ "temperature" : 10e-1 ,\r\n\t"model" : "gpt-4o-mini",
        "messages" : [ {{ "content" : "{escaped}", "role" : "user" }} ] }} """
    assert post(spaced) == "exact"
    assert ask([user([{"type": "text", "text": QUESTION}])], temperature=1.0) == "exact"
    for fields in (
        {"stream": True, "stream_options": {"include_usage": True}},
        {"stream": False, "store": True, "metadata": {"trace": "7"}},
        {"service_tier": "flex", "prompt_cache_key": "k"},
        {"headers": {"X-Request-Id": "7", "Idempotency-Key": "8", "User-Agent": "other"}},
    ):
        assert ask(QUESTION, temperature=1, **fields) == "exact", fields


def test_images(ask):
    def show(text, picture):
        image = {"type": "image_url", "image_url": {"url": f"data:image/png;base64,{picture}"}}
        return ask([user([{"type": "text", "text": text}, image])])

    assert [show(QUESTION, "AAAA"), show(QUESTION, "AAAB")] == ["miss", "miss"]
    assert [show(REWORDED, "AAAA"), show(QUESTION, "AAAA")] == ["miss", "exact"]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("我怎么重置密码？", "今天北京天气怎么样？"),
        ("ฉันจะเปลี่ยนรหัสผ่านได้อย่างไร", "วันนี้อากาศเป็นอย่างไร"),
        ("", " "),
    ],
    ids=["Chinese", "Thai", "blank"],
)
def test_text_that_the_embedder_cannot_represent(ask, first, second):
    assert [ask(first), ask(second), ask(first), ask(second)] == ["miss", "miss", "exact", "exact"]


def test_other_tenant(ask, key):
    assert ask(QUESTION) == "miss"
    for headers in ({}, {"Reprise-Namespace": key}, {"Reprise-Tenant": key}):
        other = fresh_key()
        assert ask("Hello", key=other, headers=headers) == "miss"  # Its key is now trusted.
        assert ask(QUESTION, key=other, headers=headers) == "miss"


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("status", [200, 400, 429, 500])
def test_errors_pass_as_they_came_and_are_never_stored(proxy, upstream, key, status, stream):
    body = b'{ "error": {"message": "No.", "extra": 1.50} }'
    upstream.script(responds(body, status, {"Retry-After": "7"}))
    reply = proxy.chat(QUESTION, key=key, stream=stream)
    assert (reply.status, reply.body, reply.headers["Retry-After"]) == (status, body, "7")
    assert (reply.entry_id, upstream.calls) == (None, 1)
    assert proxy.chat(QUESTION, key=key).outcome == "miss"


WHOLE = stream_chunks("Open the settings.")
BROKEN = {
    "cut off": (answers("Open the", "length"), "Open the"),
    "filtered": (answers("Open the", "content_filter"), "Open the"),
    "empty": (answers(""), ""),
    "blank": (answers(" \n"), " \n"),
}
BROKEN_STREAMS = {
    "stops early": (streams(*WHOLE[:3]), "Open the"),
    "breaks off": (streams(*WHOLE[:3], end=False), "Open the"),
    "has no finish": (streams(*WHOLE[:3], "[DONE]"), "Open the"),
    "has no [DONE]": (streams(*WHOLE[:-1]), "Open the settings."),
    "holds an error": (streams(*WHOLE[:3], {"error": "No."}, *WHOLE[3:]), "Open the settings."),
}


@pytest.mark.parametrize(
    ("kind", "stream"),
    [(kind, False) for kind in BROKEN] + [(kind, True) for kind in BROKEN | BROKEN_STREAMS],
)
def test_broken_answers_pass_and_are_never_stored(proxy, upstream, key, kind, stream):
    responder, content = (BROKEN | BROKEN_STREAMS)[kind]
    upstream.script(responder)
    assert proxy.chat(QUESTION, key=key, stream=stream).content == content
    assert proxy.chat(QUESTION, key=key).outcome == "miss"


def test_a_failed_refresh_keeps_the_held_answer(proxy, upstream, key):
    held = proxy.chat(QUESTION, key=key)
    upstream.script(fails(500))
    assert proxy.chat(QUESTION, key=key, headers={"Cache-Control": "no-cache"}).status == 500
    assert proxy.chat(QUESTION, key=key).entry_id == held.entry_id


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_stream_cut_at_every_byte_is_replayed_whole(proxy, upstream, key, line_end):
    text = 'Voilà:\r\n\t"密码" \\ 🔑\u2028 \x00 data: [DONE] '
    events = [
        e if e == "[DONE]" else json.dumps(e, ensure_ascii=False) for e in stream_chunks(text)
    ]
    wire = ": comment\n\n" + "".join(f"data: {event}\n\n" for event in events)
    upstream.script(streams(*(bytes([byte]) for byte in wire.replace("\n", line_end).encode())))
    replies = [proxy.chat(QUESTION, key=key, stream=stream) for stream in (True, True, False)]
    assert [reply.outcome for reply in replies] == ["miss", "exact", "exact"]
    assert [reply.content for reply in replies] == [text] * 3


def test_hits_do_not_renew_an_entry(proxy, ask):
    assert ask(QUESTION, key=None, user="expiry") == "miss"
    for _ in range(4):
        proxy.advance(DAY // 4 - 1)
        assert ask(QUESTION, key=None, user="expiry") == "exact"
    proxy.advance(5)
    assert ask(QUESTION, key=None, user="expiry") == "miss"


def test_churn_loses_no_held_entry_and_leaves_memory_flat(launch):
    capacity = 20
    server = launch.serve("--capacity", capacity, "--audit", 0, clocked=True)
    words = ["tax", "rain", "opera", "glue", "moon", "pasta", "horse", "chess", "visa", "sleep"]
    shuffled = random.Random(1)
    prompts, sizes = [], []
    for _ in range(20):
        for _ in range(capacity):
            prompts.append(f"Tell me about {' '.join(shuffled.sample(words, 3))} {len(prompts)}")
            assert server.chat(prompts[-1]).status == 200
        server.drain()
        sizes.append((server.metric("cache_bytes"), server.status("VmRSS")))

    only_held = {"Cache-Control": "only-if-cached"}
    found = sum(server.chat(prompt, headers=only_held).outcome == "exact" for prompt in prompts)
    assert found == server.metric("entries") == capacity
    assert sizes[-1][0] <= 1.2 * sizes[9][0]
    if not os.environ.get("REPRISE_TEST_SANITIZER"):
        assert sizes[-1][1] - sizes[9][1] < 16 << 20


def test_the_threshold_has_one_unit_and_a_loose_one_is_warned_of(launch):
    assert "similarity" in launch.serve("--min-similarity", 0.1).log
    assert "similarity" not in launch.serve("--min-similarity", 0.9).log
    refused = run("serve", "--upstream", "mock", "--min-similarity", 1.4)
    assert refused.returncode != 0
    assert "min-similarity" in refused.stderr


def test_one_call_removes_a_bad_hit(proxy, ask, key):
    ask(QUESTION)
    hit = proxy.chat(REWORDED, key=key)
    assert hit.outcome == "semantic"
    credential = {"Authorization": f"Bearer {key}"}
    assert (
        proxy.http.post("/reprise/v1/feedback", {"entry_id": hit.entry_id}, credential).status
        == 200
    )
    assert ask(QUESTION) == "miss"
