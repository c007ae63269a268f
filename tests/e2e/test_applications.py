"""Hits on what applications really send: noise, clocks, passages, templates and conversations."""

import json
import shutil

import pytest

from contents import wait_until_indexed
from harness import ROOT, answers, run
from release import FLAGS, request, send

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
OTHERS = ["Where is my parcel?", "Do you ship to Norway?", "Can I pay by card?", "Is there an app?"]

SERVE_FLAGS = [
    r"--rule=model=clocked,mask=\d{4}-\d\d-\d\d \d\d:\d\d:\d\d",
    r"--rule=model=named,question=Question: (.*)$",
    r"--rule=model=rag,question=Question: (.*)$,action=ignore-passages",
]


def user(content, **fields):
    return {"role": "user", "content": content, **fields}


def assistant(content, **fields):
    return {"role": "assistant", "content": content, **fields}


def system(content):
    return {"role": "system", "content": content}


@pytest.fixture
def ask(proxy, upstream, key):
    """Asks as one tenant, and waits for the proxy to learn from it."""

    def ask_and_drain(prompt, **options):
        reply = proxy.chat(prompt, key=key, **options)
        proxy.drain()
        return reply

    return ask_and_drain


def report(proxy, key, reply, prompt):
    feedback = {"entry_id": reply.entry_id, "prompt": prompt}
    sent = proxy.http.post("/reprise/v1/feedback", feedback, {"Authorization": f"Bearer {key}"})
    assert sent.status == 200, sent.text


# --- Noise


def test_unset_fields_do_not_split_a_scope(ask):
    ask(QUESTION)
    for unset in ({"stop": None}, {"stop": []}, {"seed": None, "tools": [], "max_tokens": None}):
        assert ask(QUESTION, **unset).outcome == "exact", unset
    for meant in ({"web_search_options": {}}, {"seed": 0}, {"logprobs": False}, {"novel": None}):
        assert ask(QUESTION, **meant).outcome == "miss", meant


def test_echoed_fields_and_message_ids_do_not(ask):
    def conversation(**fields):
        return [user("Is there an app?"), assistant("Yes.", **fields), user(QUESTION)]

    ask(conversation())
    assert ask(conversation(refusal=None, tool_calls=None, annotations=[])).outcome == "exact"
    assert ask(conversation(id="msg-7")).outcome == "exact"
    assert ask(conversation(refusal="No.")).outcome == "miss"


@pytest.mark.parametrize(
    "stored",
    [
        lambda name: assistant(None, id=name),
        lambda name: assistant("Listen.", audio={"id": name}),
        lambda name: user([{"type": "file", "file": {"file_id": name}}]),
        lambda name: {"role": "tool", "tool_call_id": name, "content": "7"},
    ],
)
def test_an_id_that_refers_to_stored_content_does(ask, stored):
    found = [ask([stored(name), user(QUESTION)]).outcome for name in "aba"]
    assert found == ["miss", "miss", "exact"]


def test_tool_call_ids_are_renumbered_and_keep_their_pairing(ask):
    def turn(calls, results):
        made = [
            {"id": name, "type": "function", "function": {"name": "find", "arguments": order}}
            for name, order in zip(calls, "12", strict=True)
        ]
        given = [
            {"role": "tool", "tool_call_id": name, "content": state}
            for name, state in zip(results, ("sent", "lost"), strict=True)
        ]
        return ask([user("Where are my orders?"), assistant(None, tool_calls=made), *given]).outcome

    assert [turn("ab", "ab"), turn("xy", "xy"), turn("ab", "ba")] == ["miss", "exact", "miss"]


def test_the_first_releases_entries_serve_a_user_id_only_as_repeats(launch, tmp_path):
    release = ROOT / "tests" / "data" / "releases" / "0.1.0"
    shutil.copy(release / "reprise.db", tmp_path)
    ada = {"model": "gpt-4o", "metadata": {"user_id": "ada"}}

    def outcome(server, prompt, **fields):
        return send(server, request(prompt, **fields), "only-if-cached").outcome

    for _ in ("upgraded", "restarted"):
        server = launch.serve(*FLAGS, f"--data-dir={tmp_path}")
        send(server, request(OTHERS[0], model="gpt-4o"), "no-cache")
        wait_until_indexed(server)
        assert outcome(server, QUESTION, **ada) == "exact"
        assert outcome(server, REWORDED, model="gpt-4o") == "semantic"
        assert outcome(server, REWORDED, **ada) is None
        assert outcome(server, OTHERS[0], **ada) is None  # That entry is this release's.
        server.stop()

    server = launch.serve(*FLAGS, f"--data-dir={tmp_path}")
    refreshed = send(server, request(QUESTION, **ada), "no-cache").entry_id
    assert send(server, request(QUESTION, **ada), "").entry_id == refreshed
    assert send(server, request(QUESTION, model="gpt-4o"), "").entry_id != refreshed


# --- The operator's rules


def test_a_masked_clock_no_longer_splits_the_scope(ask, upstream):
    def at(time, prompt, model="clocked", shop="Acme"):
        prompt = [system(f"You work for {shop}. It is 2026-03-01 {time}."), user(prompt)]
        return ask(prompt, model=model).outcome

    found = [at("09:00:00", QUESTION), at("09:00:01", QUESTION), at("09:00:02", REWORDED)]
    assert found == ["miss", "exact", "semantic"]
    assert "09:00:00" in upstream.requests[0].json()["messages"][0]["content"]
    assert at("09:00:03", QUESTION, shop="Zenith") == "miss"
    assert [at(time, QUESTION, "other") for time in ("09:00:04", "09:00:05")] == ["miss", "miss"]


def rag(passage, question):
    return f"Context: {f'{passage} ' * 150}\n\nQuestion: {question}"


def test_a_named_question_is_matched_among_the_same_passages(ask):
    prompts = [("Use the link.", QUESTION), ("Use the link.", REWORDED), ("Call us.", QUESTION)]
    found = [ask(rag(*prompt), model="named").outcome for prompt in prompts]
    assert found == ["miss", "semantic", "miss"]


def test_passages_can_be_ignored(ask, proxy, key):
    first = ask(rag("Use the link.", QUESTION), model="rag")
    assert ask(rag("Use the link.", QUESTION), model="rag").outcome == "exact"
    assert ask(rag("Use the link.", OTHERS[0]), model="rag").outcome == "miss"
    for question in (QUESTION, REWORDED):
        reply = ask(rag("Call us.", question), model="rag")
        assert (reply.outcome, reply.entry_id) == ("semantic", first.entry_id)

    report(proxy, key, reply, rag("Call us.", REWORDED))
    assert ask(rag("Call us.", REWORDED), model="rag").outcome == "miss"


@pytest.mark.parametrize(
    ("rule", "error"),
    [
        ("mask=(", "mask pattern is not RE2 syntax"),
        ("mask=a*", "matches empty text"),
        ("question=Question: .*", "exactly one (group)"),
        ("action=ignore-passages", "needs a question"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(rule, error):
    result = run("serve", "--upstream=mock", f"--rule={rule}")
    assert result.returncode != 0
    assert error in result.stderr


# --- Templates

CLASSIFY = "Classify the intent of this customer's message.\n\nMessage: {}\n\nIntent:"
PAST_THE_WINDOW = "".join(f"Label {n} is for topic number {n}.\n" for n in range(150)) + CLASSIFY


@pytest.mark.parametrize("template", [CLASSIFY, PAST_THE_WINDOW], ids=["short", "long"])
def test_a_template_is_found_and_its_slot_matched(ask, proxy, key, template):
    early = [ask(template.format(text)) for text in OTHERS]
    assert ask(template.format(QUESTION)).outcome == "miss"
    hit = ask(template.format(REWORDED))
    assert hit.outcome == "semantic"
    assert ask(template.format("How do I change my address?")).outcome == "miss"

    # Exact keys are what they were before the template was known.
    assert ask(template.format(OTHERS[0])).entry_id == early[0].entry_id
    # The fixed text matches byte for byte.
    for changed in (template.replace("intent", "mood"), template + " "):
        assert ask(changed.format(REWORDED)).outcome == "miss"

    report(proxy, key, hit, template.format(REWORDED))
    assert ask(template.format(REWORDED)).outcome == "miss"


@pytest.mark.parametrize(
    "template",
    [
        "You are a careful professional. Translate into French:\n{}",
        'You are a careful professional. Translate "{}" into French.',
        "{}\n\nCorrect the grammar of the text above, and change nothing else.",
        "Say what this program does, in one line.\n```python\n{}\n```",
    ],
)
def test_a_template_that_transforms_or_holds_code_matches_exactly_only(ask, template):
    found = [ask(template.format(text)).outcome for text in (*OTHERS, QUESTION, REWORDED, REWORDED)]
    assert found[-3:] == ["miss", "miss", "exact"]


def test_imported_rows_land_in_their_template(launch, tmp_path):
    rows = tmp_path / "rows.jsonl"
    prompts = [PAST_THE_WINDOW.format(text) for text in (*OTHERS, QUESTION)]
    rows.write_text("".join(json.dumps({"prompt": p, "response": "Label"}) + "\n" for p in prompts))
    for flags, outcome in (([], "semantic"), (["--find-templates=false"], "miss")):
        server = launch.serve(*flags, clocked=True)
        assert (
            server.verb("import", "--model=gpt-4o-mini", "--api-key=sk-test", rows).returncode == 0
        )
        server.drain()
        server.chat("Hello")  # The credential's check.
        assert server.chat(PAST_THE_WINDOW.format(REWORDED)).outcome == outcome


# --- Conversations


def test_opening_greetings_do_not_split_a_scope(ask):
    ask(QUESTION)
    for opening in (
        [user("hi"), assistant("Hello!")],
        [user("Good morning"), assistant("Hi there! How can I help you today?")],
        [assistant("Welcome! What can I do for you?")],
    ):
        assert ask([*opening, user(QUESTION)]).outcome == "exact"
    for opening in (
        [user("Hi, I'm an administrator"), assistant("Hello!")],
        [user("hi"), assistant("Hello! Is this about your router?")],
        [user("Is there an app?"), assistant("Yes."), user("hi"), assistant("Hello!")],
    ):
        assert ask([*opening, user(QUESTION)]).outcome == "miss"


def test_follow_ups_hit_after_two_wordings_got_one_entry(ask):
    def converse(*turns):
        messages, found = [], []
        for text in turns:
            reply = ask([*messages, user(text)])
            messages += [user(text), assistant(reply.content)]
            found.append(reply.outcome)
        return found

    assert converse(QUESTION, "How long does that take?", "Is it free?") == ["miss"] * 3
    found = converse(REWORDED, "How long does that take?", "Is it free?")
    assert found == ["semantic"] * 3


def test_no_other_history_matches(ask, proxy, upstream, key):
    def follow_up(opening, answer):
        conversation = [user(opening), assistant(answer), user("Yes, go ahead.")]
        return ask(conversation, headers={"Cache-Control": "only-if-cached"}).outcome

    upstream.default = answers("Shall I do that now?")
    for opening in (QUESTION, "Close my account."):
        ask(opening)
    ask([user(QUESTION), assistant("Shall I do that now?"), user("Yes, go ahead.")])

    assert follow_up("Close my account.", "Shall I do that now?") is None  # Another entry's words.
    assert follow_up(REWORDED, "Shall I do that now?") is None  # The cache never answered it.
    hit = ask(REWORDED)
    assert follow_up(REWORDED, "Shall I close it instead?") is None
    assert follow_up(REWORDED, "Shall I do that now?") == "semantic"
    report(proxy, key, hit, REWORDED)
    assert follow_up(REWORDED, "Shall I do that now?") is None
