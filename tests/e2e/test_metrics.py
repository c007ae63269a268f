"""The metrics' names are a promise, and the manual lists every one."""

import re
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "metrics.md").read_text()


def scrape(server):
    return server.admin.get("/metrics").text


def test_the_manual_names_exactly_the_metrics_that_are_served(mock_proxy):
    served = set(re.findall(r"^# TYPE (\S+)", scrape(mock_proxy), re.MULTILINE))
    assert served | {"reprise_fleet_connected"} == set(re.findall(r"`(reprise_\w+)`", MANUAL))


def test_the_manual_explains_every_label_value(mock_proxy):
    values = re.findall(r'\b(?:outcome|step|type|result|reason|kind)="(\w+)"', scrape(mock_proxy))
    assert values
    assert [value for value in set(values) if f"`{value}`" not in MANUAL] == []


def test_savings_and_spending_follow_the_traffic(launch):
    server = launch.serve(
        "--price", "model=*,input=1000,output=2000", upstream="mock", clocked=True
    )
    replies = []
    for wording in ("do", "do", "can"):
        replies.append(server.chat(f"How {wording} I reset my password?"))
        server.drain()
    assert [reply.outcome for reply in replies] == ["miss", "exact", "semantic"]

    usage = replies[0].json()["usage"]
    money = (usage["prompt_tokens"] + 2 * usage["completion_tokens"]) / 1000
    for outcome in ("miss", "exact", "semantic"):
        assert server.metric("reprise_requests_total", outcome=outcome) == 1
        assert server.metric("reprise_request_duration_seconds_count", outcome=outcome) == 1
    for step in ("embed", "search", "decide", "upstream"):
        assert server.metric("reprise_step_duration_seconds_count", step=step) == 1
    assert server.metric("reprise_tokens_spent_total", type="input") == usage["prompt_tokens"]
    assert server.metric("reprise_tokens_saved_total", type="input") == 2 * usage["prompt_tokens"]
    assert server.metric("reprise_money_spent_total") == pytest.approx(money)
    assert server.metric("reprise_money_saved_total") == pytest.approx(2 * money)
    assert server.metric("reprise_entries") == 1
