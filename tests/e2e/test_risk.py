"""Audits, the estimate, shadow mode and the LLM judge, through a running server."""

import json
import random

import pytest

from harness import ROOT, answers, completion, fails, shared_data

SHOP = ROOT / "examples" / "shop.jsonl"
THINGS = ["kettle", "lamp", "sofa", "clock", "mirror", "desk", "rug", "shelf", "vase", "stool"]
TOPICS = [f"{colour} {thing}" for colour in ("red", "green", "blue") for thing in THINGS]
COURTESIES = ["", "Hi, ", "Hello, ", "Hey, ", "Please, ", "OK, "]


def rows_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def rewordings(rounds):
    """Each topic once, and then again in each round with another courtesy."""
    return [f"{hi}how do I clean the {topic}?" for hi in COURTESIES[:rounds] for topic in TOPICS]


def topic_answer(prompt):
    return f"Wipe the {prompt.rpartition('the ')[2].rstrip('?')} gently."


def ask_all(proxy, prompts, **options):
    replies = []
    for prompt in prompts:
        replies.append(proxy.chat(prompt, **options))
        proxy.drain()
    return replies


def outcomes(replies):
    return [reply.outcome for reply in replies]


@pytest.mark.parametrize("words", [150, 600])
def test_long_shared_text_hits_only_when_repeated(proxy, upstream, key, words):
    notes = "the team met on the ground floor and agreed to ship the new parser soon "
    shared = " ".join((notes * words).split()[:words])
    prompts = [f"{shared}. Is the {slot} ready?" for slot in ("parser", "team", "parser")]
    assert outcomes(ask_all(proxy, prompts, key=key)) == ["miss", "miss", "exact"]


def test_an_answer_with_someone_elses_name_is_not_lent(proxy, upstream, key):
    upstream.default = answers("Sorry about that, Priya. Try turning it off and on.")
    question = "my printer keeps losing its connection"
    ask_all(proxy, [f"{question}, priya"], key=key)
    refusals = proxy.metric("reprise_guard_refusals_total", guard="detail")
    assert proxy.chat(question, key=key).outcome == "miss"
    assert proxy.metric("reprise_guard_refusals_total", guard="detail") == refusals + 1


def test_audits_spare_the_first_hits_and_give_the_fresh_answer(proxy, upstream, key):
    upstream.default = answers(topic_answer)
    ask_all(proxy, rewordings(1), key=key)
    calls = upstream.calls
    later = outcomes(ask_all(proxy, rewordings(4)[len(TOPICS) :], key=key))
    assert later[:20] == ["semantic"] * 20
    assert 0 < later.count("audit") < 20
    assert later.count("audit") + later.count("miss") == upstream.calls - calls


def test_audit_zero_sends_no_hit_upstream(launch, upstream):
    proxy = launch.serve("--audit", "0", upstream=upstream, clocked=True)
    upstream.default = answers(topic_answer)
    replies = ask_all(proxy, rewordings(4) + rewordings(1))
    assert upstream.calls == len(TOPICS)
    assert "audit" not in outcomes(replies)


def test_it_stops_serving_when_rewordings_get_other_answers(launch, upstream):
    proxy = launch.serve("--audit", "0.2", upstream=upstream, clocked=True)
    upstream.default = answers(topic_answer)
    assert "miss" not in outcomes(ask_all(proxy, rewordings(2)))[len(TOPICS) :]
    before = proxy.metric("reprise_wrong_hit_ratio")
    upstream.default = answers(lambda prompt: f"Gone: {prompt[::-1]}")
    later = outcomes(ask_all(proxy, rewordings(3)[2 * len(TOPICS) :]))
    assert set(later[-10:]) == {"miss"}
    assert proxy.metric("reprise_audits_total", result="wrong") > 0
    assert proxy.metric("reprise_wrong_hit_ratio") > before


def test_it_says_when_the_judge_cannot_tell_answers_apart(launch, upstream):
    proxy = launch.serve(upstream=upstream, clocked=True)
    upstream.default = answers("Thank you for your message.")
    assert proxy.metric("reprise_judge_too_weak") == 0
    ask_all(proxy, [row["prompt"] for row in rows_of(SHOP)[::4]])
    assert proxy.metric("reprise_judge_too_weak") == 1
    assert proxy.metric("reprise_wrong_hit_ratio_high") == 1


def test_an_audit_that_the_judge_cannot_read_is_not_called_right(launch, upstream):
    proxy = launch.serve("--shadow", upstream=upstream, clocked=True)
    upstream.default = answers("Thank you for your message.")
    ask_all(proxy, [row["prompt"] for row in rows_of(SHOP)[::4]])
    right = proxy.metric("reprise_audits_total", result="right")
    ask_all(proxy, rewordings(2))
    assert proxy.metric("reprise_audits_total", result="unjudged") > 0
    assert proxy.metric("reprise_audits_total", result="right") == right


def test_shadow_mode_forwards_everything_and_reports(launch, upstream):
    proxy = launch.serve("--shadow", upstream=upstream, clocked=True)
    upstream.default = answers(topic_answer)
    prompts = rewordings(3) + rewordings(1)
    replies = ask_all(proxy, prompts)
    assert upstream.calls == len(prompts)
    assert not {"exact", "semantic"} & set(outcomes(replies))
    assert proxy.metric("reprise_shadow_hits_total", outcome="semantic") > len(TOPICS)
    assert proxy.metric("reprise_shadow_tokens_saved_total", type="output") > 0
    assert proxy.metric("reprise_audits_total", result="wrong") == 0
    assert 0 < proxy.metric("reprise_wrong_hit_ratio_high") < 0.2


def test_a_loose_threshold_gets_a_warning(launch):
    proxy = launch.serve("--distance", "threshold", "--min-similarity", "0.2")
    assert "0.2 is very loose" in proxy.log


class TestLlmJudge:
    @staticmethod
    def run(launch, upstream, judge, *flags):
        """Returns the server, and the judge's requests."""

        def respond(exchange):
            (judge if exchange.request.json()["model"] == "judge" else worded)(exchange)

        def worded(exchange):
            answers(lambda prompt: f"{topic_answer(prompt)} {'!' * upstream.calls}")(exchange)

        upstream.default = respond
        flags = ("--judge-model=judge", "--upstream-key=sk-operator", "--audit=0.2", *flags)
        proxy = launch.serve(*flags, upstream=upstream, clocked=True)
        ask_all(proxy, rewordings(2))
        return proxy, [call for call in upstream.requests if call.json()["model"] == "judge"]

    @staticmethod
    def says(verdict):
        return lambda exchange: exchange.respond(completion(verdict))

    def test_it_judges_audits_on_the_operators_key_and_counts_the_money(self, launch, upstream):
        prices = ("--judge-input-price=1000", "--judge-output-price=2000")
        proxy, calls = self.run(launch, upstream, self.says("No."), *prices)
        assert {call.headers["Authorization"] for call in calls} == {"Bearer sk-operator"}
        assert proxy.metric("reprise_audits_total", result="wrong") == len(calls)
        spent = proxy.metric("reprise_judge_money_spent_total")
        assert spent == pytest.approx(len(calls) * (10 * 1000 + 20 * 2000) / 1e6)

    def test_it_stops_at_its_cap(self, launch, upstream):
        def costly(exchange):
            usage = {"prompt_tokens": 400, "completion_tokens": 1}
            exchange.respond(completion("YES", usage=usage))

        proxy, calls = self.run(launch, upstream, costly, "--judge-daily-tokens=1300")
        assert len(calls) == 2
        assert proxy.metric("reprise_requests_total", outcome="audit") > 2

    def test_a_reasoning_model_has_room_to_think(self, launch, upstream):
        def thinks(exchange):
            has_room = exchange.request.json()["max_completion_tokens"] > 1000
            exchange.respond(completion("NO") if has_room else completion("", "length"))

        proxy, calls = self.run(launch, upstream, thinks, "--judge-reasoning-effort=low")
        assert {call.json()["reasoning_effort"] for call in calls} == {"low"}
        assert proxy.metric("reprise_audits_total", result="wrong") == len(calls)
        assert proxy.metric("reprise_fallbacks_total", reason="judge_failed") == 0

    def test_a_failure_is_counted_and_pauses_it(self, launch, upstream):
        proxy, calls = self.run(launch, upstream, fails(500))
        assert len(calls) == 1
        assert proxy.metric("reprise_fallbacks_total", reason="judge_failed") == 1


def test_real_traffic_keeps_near_the_budget_and_inside_the_interval(launch, upstream):
    rows = rows_of(shared_data("banking77.jsonl"))
    rows = [row for row in rows if row["group"].startswith(("a", "c"))]
    rows = random.Random(1).sample(rows, 800)
    groups = {row["prompt"]: row["group"] for row in rows}
    upstream.default = answers(lambda prompt: f"Answer for {groups[prompt]}")
    proxy = launch.serve(upstream=upstream, clocked=True)
    replies = ask_all(proxy, groups)
    hits = [
        reply.content != f"Answer for {group}"
        for reply, group in zip(replies, groups.values(), strict=True)
        if reply.outcome == "semantic"
    ]
    assert len(hits) > 0.25 * len(groups)
    assert sum(hits) <= 0.02 * len(hits) + 5
    assert sum(hits) / len(hits) <= proxy.metric("reprise_wrong_hit_ratio_high") < 0.1
