"""What the statistics say was spent and saved."""

import json
import re
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from contents import QUESTION
from harness import answers, held, responds, streams, wait_for

SERVE_FLAGS = ["--audit=0"]
MILLION = {"prompt_tokens": 1_000_000, "completion_tokens": 1_000_000}


def stats(server):
    return server.admin.get("/admin/v1/stats").json()


def growth(server, act, field="spent"):
    before = stats(server)[field]
    act()
    return Counter({name: n - before.get(name, 0) for name, n in stats(server)[field].items()})


def in_pieces(body):
    text = json.dumps(body, indent=1).encode()
    pieces = [text[start : start + 3] for start in range(0, len(text), 3)]
    return streams(*pieces, headers={"Content-Type": "application/json"})


@pytest.mark.parametrize(
    "response",
    [
        responds({"usage": {"prompt_tokens": 70, "completion_tokens": 30}}),
        in_pieces(
            {
                "text": '"usage": {"input_tokens": 999}',
                "usage": {"input_tokens": 70, "output_tokens": 30},
            }
        ),
        streams({"usage": None}, {"usage": {"prompt_tokens": 70, "completion_tokens": 30}}),
        streams(
            {
                "message": {
                    "usage": {"input_tokens": 50, "cache_read_input_tokens": 20, "output_tokens": 1}
                }
            },
            {"usage": {"output_tokens": 30}},
        ),
    ],
)
def test_forwarded_calls_count_as_spending(proxy, upstream, response):
    upstream.script(response)
    spent = growth(proxy, lambda: proxy.http.post("/v1/completions", {"model": "gpt-4o"}).text)
    assert (spent["input_tokens"], spent["output_tokens"], spent["unpriced_tokens"]) == (70, 30, 0)


def test_reading_an_earlier_calls_usage_is_not_spending(proxy, upstream):
    upstream.script(responds({"model": "gpt-4o", "usage": MILLION}))
    assert not any(growth(proxy, lambda: proxy.http.get("/v1/batches/1")).values())


def test_a_request_that_a_rule_sends_past_the_cache_counts(launch, upstream):
    server = launch.serve("--rule=model=other,action=bypass", upstream=upstream)
    for stream in (False, True):
        assert server.chat(QUESTION, model="other", stream=stream).content
    wait_for(lambda: stats(server)["requests"]["bypass"] == 2, "both requests")
    assert stats(server)["spent"]["output_tokens"] > 20


@pytest.mark.parametrize(
    ("model", "dollars"),
    [
        ("gpt-4o-mini", 0.75),
        ("openai/gpt-4o-mini-2024-07-18", 0.75),
        ("gpt-4o-2024-05-13", 20),
        ("claude-haiku-4-5-20251001", 6),
        ("gpt-4o-mini-tuned-by-us", 0),
    ],
)
def test_list_prices_show_money_and_change_nothing_else(proxy, upstream, key, model, dollars):
    upstream.default = answers(usage=MILLION)
    proxy.chat(QUESTION, key=key, model=model)
    saved = growth(proxy, lambda: proxy.chat(QUESTION, key=key, model=model), "saved")
    assert saved["list_money"] == pytest.approx(dollars)
    assert saved["unpriced_tokens"] == (0 if dollars else 2_000_000)
    assert saved["money"] == proxy.metric("money_saved_total") == 0
    explained = proxy.verb("explain", "--json", "--api-key", key, "--model", model, QUESTION)
    assert json.loads(explained.stdout)["quote"]["unit"] == "tokens"


def test_a_price_overrides_the_list(launch, upstream):
    server = launch.serve("--price=model=gpt-4o-mini,input=1,output=2", upstream=upstream)
    upstream.default = answers(usage=MILLION)
    for model in ("gpt-4o-mini", "gpt-4o"):
        server.chat(QUESTION, model=model)
    spent = stats(server)["spent"]
    assert (spent["money"], spent["list_money"]) == (3, 12.5)
    assert "list prices in US dollars, of 2026-" in server.verb("stats").stdout


def slowly(exchange):
    time.sleep(1)  # The upstream's time is measured by the real clock.
    answers()(exchange)


def test_totals_and_an_answers_time_survive_a_restart(launch, upstream, tmp_path):
    flags = ["--data-dir", tmp_path, *SERVE_FLAGS]
    upstream.script(slowly)
    first = launch.serve(*flags, upstream=upstream)
    assert [first.chat(QUESTION).outcome for _ in range(2)] == ["miss", "exact"]
    before = stats(first)
    assert before["seconds_saved"] == pytest.approx(first.metric("time_saved_seconds_total"))
    assert before["seconds_saved"] > 0
    first.stop()

    shadow = launch.serve(*flags, "--shadow", upstream=upstream)
    shadow.chat(QUESTION)
    assert stats(shadow)["requests"]["total"] == 1
    assert stats(shadow)["shadow"]["seconds_saved"] >= 1
    shadow.stop()

    second = launch.serve(*flags, upstream=upstream)
    assert second.chat(QUESTION).outcome == "exact"
    after = stats(second)
    assert (after["requests"]["total"], after["hit_rate"]) == (3, pytest.approx(2 / 3))
    assert (after["spent"], after["counted_since"]) == (before["spent"], before["counted_since"])
    assert after["net_saved"] == pytest.approx({k: 2 * v for k, v in before["net_saved"].items()})
    assert after["seconds_saved"] > before["seconds_saved"]
    assert second.metric("requests_total", outcome="exact") == 1

    second.verb("purge", "--tag", "none")  # Waits for the disk.
    second.kill()
    assert stats(launch.serve(*flags, upstream=upstream))["requests"] == after["requests"]


COUNTED = {
    "prompt_tokens": 10,
    "completion_tokens": 20,
    "prompt_tokens_details": {"cached_tokens": 4},
}
ZEROED = {"prompt_tokens": 0, "completion_tokens": 0, "prompt_tokens_details": {"cached_tokens": 0}}
STREAMED = {"stream": True, "stream_options": {"include_usage": True}}


@pytest.fixture(scope="module")
def zeroing(module_launch, module_upstream):
    return module_launch.serve("--zero-usage-on-hits", *SERVE_FLAGS, upstream=module_upstream)


def usage_of(reply):
    if reply.headers["Content-Type"] == "application/json":
        return reply.json()["usage"]
    *_, last, _done = re.findall(r"^data: (.*)", reply.text, re.MULTILINE)
    return json.loads(last)["usage"]


@pytest.mark.parametrize("fields", [{}, STREAMED])
def test_a_hit_can_report_no_usage(zeroing, upstream, key, fields):
    text = 'It says "usage": {"prompt_tokens": 7}.'
    upstream.script(answers(text, usage=COUNTED))
    assert usage_of(zeroing.chat(QUESTION, key=key, **fields)) == COUNTED
    saved = zeroing.metric("tokens_saved_total", type="output")
    hit = zeroing.chat(QUESTION, key=key, **fields)
    assert (hit.outcome, usage_of(hit), hit.content) == ("exact", ZEROED, text)
    assert zeroing.metric("tokens_saved_total", type="output") == saved + 20


@pytest.mark.parametrize("fields", [{}, STREAMED])
def test_only_the_leader_of_a_shared_call_reports_its_usage(zeroing, upstream, key, fields):
    gate = threading.Event()
    upstream.script(held(gate, answers(usage=COUNTED)))
    with ThreadPoolExecutor() as pool:
        leader = pool.submit(zeroing.chat, QUESTION, key=key, **fields)
        upstream.wait_for_calls(1)
        follower = pool.submit(zeroing.chat, QUESTION, key=key, **fields)
        wait_for(lambda: zeroing.metric("pending_requests") == 2, "the second request")
        gate.set()
    assert (usage_of(leader.result()), usage_of(follower.result())) == (COUNTED, ZEROED)


def counts_in(value, within_usage=False):
    """Every number under a `usage` key, at any depth."""
    if isinstance(value, dict):
        return [
            n
            for name, item in value.items()
            for n in counts_in(item, within_usage or name == "usage")
        ]
    return [value] if within_usage and isinstance(value, (int, float)) else []


@pytest.fixture(scope="module")
def zeroing_mock(module_launch):
    return module_launch.serve("--zero-usage-on-hits", *SERVE_FLAGS)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("/v1/responses", {"input": QUESTION}),
        ("/v1/messages", {"max_tokens": 999, "messages": [{"role": "user", "content": QUESTION}]}),
    ],
)
def test_hits_report_no_usage_in_the_other_formats(zeroing_mock, key, path, fields, stream):
    def counts():
        reply = zeroing_mock.http.post(path, {"model": key, "stream": stream, **fields})
        parts = re.findall(r"^data: (\{.*)", reply.text, re.MULTILINE) if stream else [reply.text]
        return [count for part in parts for count in counts_in(json.loads(part))]

    assert any(counts())
    assert set(counts()) == {0}
