"""What the proxy declines to keep, or to lend, with no setting at all."""

import json

import pytest

from harness import answers, completion, responds

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"


def outcomes(server, *prompts, **options):
    found = []
    for prompt in prompts:
        found.append(server.chat(prompt, **options).outcome)
        server.drain()
    return found


def under(system, *prompts):
    first = {"role": "system", "content": system}
    return [[first, {"role": "user", "content": prompt}] for prompt in prompts]


@pytest.mark.parametrize(
    "system",
    ["Translate the user's text into French.", "You are a proofreader.", "Correct the grammar."],
)
def test_a_system_prompt_that_transforms_matches_exactly_only(proxy, upstream, key, system):
    prompts = under(system, QUESTION, REWORDED, REWORDED)
    assert outcomes(proxy, *prompts, key=key) == ["miss", "miss", "exact"]


def test_a_support_bot_that_mentions_translating_keeps_its_hits(proxy, upstream, key):
    system = (
        "You are the support bot of Lingua, an app that can translate and proofread. "
        "If the customer writes in French, translate your answer. Never rewrite the policy."
    )
    assert outcomes(proxy, *under(system, QUESTION, REWORDED), key=key) == ["miss", "semantic"]


def test_an_instruction_in_the_message_or_the_history_counts_too(proxy, upstream, key):
    asked = [f"{text}\n\nTranslate this into French." for text in (QUESTION, REWORDED)]
    assert outcomes(proxy, *asked, key=key) == ["miss", "miss"]

    history = [
        {"role": "user", "content": "Translate everything I say into French."},
        {"role": "assistant", "content": "Very well."},
    ]
    asked = [[*history, {"role": "user", "content": text}] for text in (QUESTION, REWORDED)]
    assert outcomes(proxy, *asked, key=key) == ["miss", "miss"]

    for text in (QUESTION, REWORDED):
        named = {"Reprise-Match": text}
        assert outcomes(proxy, f'Translate "{text}" to Dutch', key=key, headers=named) == ["miss"]


def test_the_words_around_a_quotation_may_be_reworded(proxy, upstream, key):
    asked = (
        'Translate "good morning" into Italian.',
        'Please translate "good morning" to Italian.',
    )
    assert outcomes(proxy, *asked, key=key) == ["miss", "semantic"]


def test_explain_says_why_and_the_operator_can_overrule(proxy, launch):
    explained = proxy.verb("explain", "--system", "You are a translator.", QUESTION).stdout
    assert "translate, proofread or rewrite" in explained

    prompts = under("You are a translator.", QUESTION, REWORDED)
    server = launch.serve("--match-transforms", clocked=True)
    assert outcomes(server, *prompts) == ["miss", "semantic"]


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("I'm sorry, but I can't help with that.", {}),
        ("The server is busy. Please try again later.", {}),
        ("<think>They want a new password.</think>", {}),
        ('{"steps": ["Open', {"response_format": {"type": "json_object"}}),
    ],
)
def test_a_useless_answer_is_passed_on_and_not_kept(proxy, upstream, key, text, fields, stream):
    upstream.script(answers(text), answers('{"steps": []}'))
    replies = [proxy.chat(QUESTION, key=key, stream=stream, **fields) for _ in range(3)]
    assert [reply.outcome for reply in replies] == ["miss", "miss", "exact"]
    assert [reply.content for reply in replies] == [text, '{"steps": []}', '{"steps": []}']


@pytest.mark.parametrize("text", ["Sorry, we can't refund gift cards.", "<think>Hm.</think>No."])
def test_a_short_no_is_an_answer(proxy, upstream, key, text):
    upstream.script(answers(text))
    assert outcomes(proxy, QUESTION, QUESTION, key=key) == ["miss", "exact"]


def test_the_time_is_never_kept(proxy, upstream, key):
    assert outcomes(proxy, *["What time is it?"] * 2, key=key) == ["miss", "miss"]
    assert outcomes(proxy, *["What time do you open?"] * 2, key=key) == ["miss", "exact"]


def lives(server, seconds, prompt, **options):
    """Whether the answer to `prompt` is still served so long after it was stored."""
    assert outcomes(server, prompt, prompt, **options) == ["miss", "exact"]
    server.advance(seconds)
    return outcomes(server, prompt, **options) == ["exact"]


@pytest.mark.parametrize(
    ("prompt", "fields", "kept"),
    [
        ("What's the weather in Paris?", {}, False),
        ("What is the price of Bitcoin?", {}, False),
        ("What's the score of the Lakers game?", {}, False),
        (QUESTION, {"web_search_options": {}}, False),
        ("What is the current price of your Pro plan?", {}, True),
    ],
)
def test_the_present_lives_five_minutes(proxy, upstream, key, prompt, fields, kept):
    assert lives(proxy, 301, prompt, key=key, **fields) == kept


def test_so_does_an_answer_that_cites_the_web(proxy, upstream, key):
    citation = {"type": "url_citation", "url_citation": {"url": "https://example.com"}}
    upstream.script(responds(completion("Use the link.", annotations=[citation])))
    assert not lives(proxy, 301, QUESTION, key=key)


def test_a_setting_changes_that_and_imports_are_spared(launch, tmp_path):
    server = launch.serve("--present-lifetime=1m", clocked=True)
    assert not lives(server, 61, "Will it rain tomorrow?")

    weather = "What's the weather in Paris?"
    rows = tmp_path / "rows.jsonl"
    rows.write_text(json.dumps({"prompt": weather, "response": "See our forecast page."}))
    assert server.verb("import", "--model=gpt-4o-mini", "--api-key=sk-test", rows).returncode == 0
    server.advance(3600)
    assert outcomes(server, "Hello", weather) == ["miss", "exact"]


def test_metadata_user_id_narrows_the_scope(proxy, upstream, launch, key):
    users = [{}, {"user_id": "ada"}, {"user_id": "bob"}, {"user_id": "ada", "trace": "7"}]
    found = [proxy.chat(QUESTION, key=key, metadata=user).outcome for user in users]
    assert found == ["miss", "miss", "miss", "exact"]

    sharing = launch.serve("--share-across-users")
    assert [sharing.chat(QUESTION, metadata=user).outcome for user in users[1:3]] == [
        "miss",
        "exact",
    ]
