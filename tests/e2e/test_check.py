"""--check-model: a cheap model's word on a doubtful answer, before it is served."""

import json
import threading

import pytest

from harness import (
    FakeUpstream,
    Reply,
    answers,
    chat_body,
    completion,
    fails,
    hangs,
    held,
    responds,
    run,
    wait_for,
)

QUESTION = "How do I reset my password?"
DOUBTFUL = "I can't remember my password and need a new one. What now?"
ANSWER = "Use the link on the sign-in page."
LONG_ANSWER = {"prompt_tokens": 10, "completion_tokens": 500}
PRICES = ["--price=model=gpt-4o-mini,input=10,output=40", "--price=model=cheap,input=1,output=2"]


@pytest.fixture
def checker():
    with FakeUpstream() as fake:
        fake.default = says("YES")
        yield fake


@pytest.fixture
def serve(launch, upstream, checker):
    """Starts a proxy that holds the answer to QUESTION, and checks with `checker`."""

    def start(*flags, own_url=True):
        upstream.default = answers(ANSWER, usage=LONG_ANSWER)
        usual = ["--check-model=cheap", "--check-error=0.001", "--audit=0"]
        if not any(flag.startswith("--check-timeout") for flag in flags):
            usual.append("--check-timeout=60s")
        if own_url:
            usual.append(f"--check-url={checker.base_url}")
        server = launch.serve(*usual, *flags, upstream=upstream, clocked=True)
        store(server)
        return server

    return start


def says(verdict, **fields):
    return responds(completion(verdict, **fields))


def store(server, **options):
    server.chat(QUESTION, **options)
    server.drain()


def ask_anew(server, name):
    """The outcome of DOUBTFUL for a new tenant, of which nothing has been learned."""
    store(server, key=f"sk-{name}")
    return server.chat(DOUBTFUL, key=f"sk-{name}").outcome


def explain(server, prompt):
    body = {"request": chat_body(prompt), "caller": {"credential": "sk-test"}}
    return server.admin.post("/admin/v1/explain", body).json()


def stats(server):
    return server.admin.get("/admin/v1/stats").json()


def test_a_yes_serves_the_answer_and_is_paid_for_once(serve, checker, upstream):
    server = serve(*PRICES, "--check-key=sk-check", "--upstream-key=sk-operator")
    doubt = explain(server, DOUBTFUL)
    assert (doubt["outcome"], doubt["would_check"], checker.calls) == ("miss", True, 0)

    for seconds in (0, 3600, 0):
        reply = server.chat(DOUBTFUL)
        assert (reply.outcome, reply.content) == ("semantic", ANSWER)
        server.advance(seconds)
    assert (checker.calls, upstream.calls) == (1, 1)
    (call,) = checker.requests
    assert (call.json()["model"], call.headers["Authorization"]) == ("cheap", "Bearer sk-check")

    (served, *_) = server.admin.get("/admin/v1/hits").json()["hits"]
    assert served["checked"]
    assert 0 < served["risk"] < doubt["risk"]
    figures = stats(server)
    cost = (10 * 1 + 20 * 2) / 1e6
    assert figures["checks"]["right"] == server.metric("checks_total", result="right") == 1
    assert server.metric("check_money_spent_total") == pytest.approx(cost)
    assert figures["net_saved"]["money"] == pytest.approx(figures["saved"]["money"] - cost)
    assert figures["wrong_hits"]["standing"] == "unverified"
    assert "1 right, 0 wrong" in server.verb("stats").stdout


def test_a_no_is_a_miss_and_is_remembered(serve, checker, upstream):
    server = serve()
    checker.default = says("No.")
    upstream.script(fails(500))
    assert server.chat(DOUBTFUL).status == 500
    assert "a check found" in explain(server, DOUBTFUL)["reason"]
    assert server.chat(DOUBTFUL).outcome == "miss"
    assert checker.calls == server.metric("checks_total", result="wrong") == 1


def test_the_texts_go_as_data_and_no_other_key_goes_with_them(serve, checker):
    server = serve("--upstream-key=sk-operator")
    prompt = "I can't remember my password\nand need a new one \\ what now?"
    server.chat(prompt)
    (call,) = checker.requests
    system, user = call.json()["messages"]
    assert "password" not in system["content"]
    assert json.loads(user["content"]) == {"question": prompt, "answer": ANSWER}
    assert call.headers["Authorization"] is None


def test_without_a_url_it_asks_the_upstream_on_the_operators_key(serve, upstream):
    server = serve("--upstream-key=sk-operator", own_url=False)
    upstream.script(says("<think>Both are about a lost password.</think>\nYes"))
    assert server.chat(DOUBTFUL).outcome == "semantic"
    call = upstream.requests[-1]
    assert (call.json()["model"], call.headers["Authorization"]) == ("cheap", "Bearer sk-operator")


def test_what_must_not_or_need_not_be_checked_is_not(serve, checker):
    server = serve()
    assert server.chat("How can I reset my password?").outcome == "semantic"
    assert server.chat(DOUBTFUL, headers={"Cache-Control": "only-if-cached"}).status == 504
    assert server.chat(DOUBTFUL, headers={"Cache-Control": "no-store"}).outcome == "miss"
    assert server.chat(DOUBTFUL, headers={"Cache-Control": "min-fresh=999999"}).outcome == "miss"
    server.chat("Convert 10 miles to kilometres.")
    server.drain()
    assert server.chat("Convert 12 miles to kilometres.").outcome == "miss"
    assert checker.calls == 0


def test_a_check_that_costs_more_than_it_would_save_is_not_made(serve, checker):
    server = serve(PRICES[0], "--price=model=cheap,input=1000,output=1000")
    assert (server.chat(DOUBTFUL).outcome, checker.calls) == ("miss", 0)


@pytest.mark.parametrize(
    "responder",
    [says("Yes, mostly."), says("YES", finish_reason="length"), responds(b"YES"), fails(429)],
    ids=["wordy", "cut off", "not a completion", "an error"],
)
def test_anything_but_a_verdict_is_a_miss(serve, checker, responder):
    server = serve()
    checker.default = responder
    assert server.chat(DOUBTFUL).outcome == "miss"
    assert server.metric("checks_total", result="failed") == 1
    assert server.metric("fallbacks_total", reason="check_failed") == 1


def test_a_slow_model_is_given_up_and_then_rested(serve, checker):
    server = serve("--check-timeout=200ms")
    checker.default = hangs()
    assert [ask_anew(server, number) for number in range(5)] == ["miss"] * 5
    assert (stats(server)["checks"]["failed"], stats(server)["checks"]["skipped"]) == (3, 2)
    server.advance(60)
    ask_anew(server, "later")
    assert stats(server)["checks"]["failed"] == 4


def test_it_stops_at_its_daily_cap(serve, checker):
    server = serve("--check-daily-tokens=1400")
    checker.default = says("YES", usage={"prompt_tokens": 400, "completion_tokens": 1})
    assert [ask_anew(server, number) for number in range(3)] == ["semantic", "semantic", "miss"]
    assert server.metric("checks_total", result="skipped") == 1
    server.advance(24 * 3600)
    assert ask_anew(server, "tomorrow") == "semantic"


def test_identical_requests_share_a_check_which_holds_up_no_other(serve, checker):
    server = serve("--lookup-threads=1", "--lookup-wait=60s")
    gate = threading.Event()
    checker.default = held(gate, says("YES"))
    waiting = [server.send_chat(DOUBTFUL) for _ in range(4)]
    wait_for(lambda: server.metric("pending_requests") == 4, "four waiting requests")
    assert server.chat("How can I reset my password?").outcome == "semantic"
    gate.set()
    assert [Reply.read(each.getresponse()).outcome for each in waiting] == ["semantic"] * 4
    assert checker.calls == 1


def test_an_answer_purged_during_its_check_is_not_served(serve, checker):
    server = serve()
    gate = threading.Event()
    checker.default = held(gate, says("YES"))
    waiting = server.send_chat(DOUBTFUL)
    checker.wait_for_calls(1)
    server.admin.post("/admin/v1/purge", {"all": True})
    gate.set()
    assert Reply.read(waiting.getresponse()).outcome == "miss"


def test_in_shadow_mode_checks_come_off_what_would_be_saved(serve):
    server = serve("--shadow")
    assert server.chat(DOUBTFUL).outcome == "miss"
    shadow = stats(server)["shadow"]
    assert (shadow["semantic_hits"], shadow["saved"]["output_tokens"]) == (1, 500 - 20)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--check-model=cheap"], "needs --check-key or --upstream-key"),
        (["--check-url=http://127.0.0.1:1/v1"], "need a --check-model"),
        (["--check-model=cheap", "--check-url=nowhere"], "--check-url"),
        (["--check-model=cheap", "--distance=threshold"], "needs the learned risk"),
    ],
)
def test_settings_that_cannot_work_are_refused(upstream, flags, said):
    result = run("serve", f"--upstream={upstream.base_url}", *flags)
    assert result.returncode == 1
    assert said in result.stderr
