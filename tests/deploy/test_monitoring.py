"""The alert rules and the dashboard, against real Prometheus scraping the proxy."""

import json
import re
import socket
import subprocess
import types
import urllib.parse

import pytest
import yaml
from deploying import DEPLOY, QUESTION, REWORDING, running

from harness import ROOT, Endpoint, Launcher, wait_for

CONFIG = DEPLOY / "prometheus/prometheus.yml"
ALERTS = DEPLOY / "prometheus/alerts.yml"
DASHBOARD = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]
VARIABLES = {"$instance": ".*", "$__rate_interval": "10m", "$__range": "3h"}


def promtool(*arguments, **options):
    subprocess.run(["promtool", *arguments], check=True, text=True, **options)


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def ask(prometheus, expression):
    """The values of the series that match, or none while Prometheus is starting."""
    try:
        reply = prometheus.get(f"/api/v1/query?query={urllib.parse.quote(expression)}")
    except ConnectionError:
        return []
    if reply.status == 503:
        return []
    assert reply.status == 200, reply.text
    return [float(series["value"][1]) for series in reply.json()["data"]["result"]]


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """A proxy that has served one miss and three hits since Prometheus first saw it."""
    folder = tmp_path_factory.mktemp("prometheus")
    prometheus = Endpoint(free_address())
    command = [
        "prometheus",
        f"--config.file={folder}/config.yml",
        f"--storage.tsdb.path={folder}/data",
        f"--web.listen-address={prometheus.address}",
    ]
    with Launcher() as launch, socket.socket() as no_redis:
        no_redis.bind(("127.0.0.1", 0))  # A replica reports on Redis only if it was given one.
        redis = f"--redis=redis://127.0.0.1:{no_redis.getsockname()[1]}"
        server = launch.serve(redis, "--price=model=gpt-4o-mini,input=1,output=4", clocked=True)
        config = yaml.safe_load(CONFIG.read_text())
        config["global"]["scrape_interval"] = "1s"
        config["rule_files"] = [str(ALERTS)]
        config["scrape_configs"][0]["static_configs"] = [{"targets": [server.admin.address]}]
        (folder / "config.yml").write_text(yaml.safe_dump(config))
        with running(command, folder / "log"):
            wait_for(lambda: ask(prometheus, "reprise_build_info"), "a first scrape")
            for prompt in (QUESTION, QUESTION, QUESTION, REWORDING):
                server.chat(prompt)
                server.drain()
            wait_for(lambda: ask(prometheus, "sum(reprise_requests_total) == 4"), "a scrape")
            yield types.SimpleNamespace(server=server, ask=lambda query: ask(prometheus, query))


def query(watched, target):
    return watched.ask(re.sub(r"\$\w+", lambda found: VARIABLES[found[0]], target["expr"]))


def test_the_configuration_is_valid():
    promtool("check", "config", CONFIG)


def test_each_alert_fires_when_it_should_and_only_then():
    tests = ROOT / "tests/deploy/alerts_test.yml"
    promtool("test", "rules", tests)
    for alert in re.findall(r"alert: (\w+)", ALERTS.read_text()):
        assert alert in tests.read_text()


def test_the_live_metrics_are_well_formed(watched):
    promtool("check", "metrics", input=watched.server.metrics().text)


def test_the_alerts_use_series_that_exist(watched):
    (group,) = yaml.safe_load(ALERTS.read_text())["groups"]
    for rule in group["rules"]:
        selectors = re.findall(r"\b(?:reprise_\w+|up)\b(?:\{[^}]*\})?", rule["expr"])
        assert selectors
        for selector in selectors:
            assert watched.ask(selector), selector


@pytest.mark.parametrize("panel", PANELS, ids=lambda panel: panel["title"])
def test_every_query_of_the_dashboard_has_data(watched, panel):
    assert panel["targets"]
    for target in panel["targets"]:
        assert query(watched, target), target["expr"]


def test_the_dashboards_headlines_are_right(watched):
    headlines = {p["title"]: query(watched, p["targets"][0]) for p in PANELS if p["type"] == "stat"}
    assert headlines["Hit rate"] == [pytest.approx(0.75, abs=0.1)]  # increase() extrapolates.
    assert headlines["Money saved"][0] > 0
    assert headlines["Wrong semantic hits"] == [watched.server.metric("wrong_hit_ratio")]
    assert headlines["Standing"] == [1]  # Unverified.
