"""`reprise warm`, and the request log that feeds it."""

import hashlib
import json
import re
import resource
import shlex
import signal
import stat

import pytest

from harness import ROOT, answers, chat_body, completion, fails, wait_for

ACME = ["--tenant", f"name=acme,key-sha256={hashlib.sha256(b'sk-acme').hexdigest()}"]
# With the operator's key, a tenant's first request needs no credential check.
SERVE_FLAGS = [*ACME, "--upstream-key", "sk-operator", "--audit", "0"]
FAKE_COST = 10 + 4 * 20  # Of each answer from the fake upstream.


@pytest.fixture
def write(tmp_path):
    def write_log(rows):
        path = tmp_path / "log"
        path.write_text(rows if isinstance(rows, str) else "\n".join(map(json.dumps, rows)))
        return path

    return write_log


@pytest.fixture
def warm(proxy, write, key):
    """Warms this test's own tenant from some rows, and returns the summary."""

    def run_warm(rows, *flags, status=0):
        result = proxy.verb("warm", write(rows), "--api-key", key, "--json", *flags)
        assert result.returncode == status, result.stderr
        return json.loads(result.stdout) | {"stderr": result.stderr}

    return run_warm


def cached(server, prompt, key, headers=None, **fields):
    """The prompt's own answer, or None."""
    only = {"Cache-Control": "only-if-cached", "Reprise-Exact-Only": "true"}
    reply = server.chat(prompt, key=key, headers=only | (headers or {}), **fields)
    return reply.content if reply.status == 200 else None


def test_loads_a_named_tenant_and_spends_nothing(proxy, upstream, write):
    whole = chat_body("Name a river.", temperature=0, stream=True)
    log = write(
        [
            {"prompt": "Name a colour.", "cost": 30, "response": "Blue."},
            {"request": whole, "response": completion("The Nile.")},
            {"prompt": "Name a planet.", "cost": 50},
            {"prompt": "Name a metal."},
        ]
    )
    result = proxy.verb("warm", log, "--tenant", "acme")
    assert result.returncode == 0, result.stderr
    assert "0 already held, 2 answered in the log, 2 missing" in result.stdout
    assert "missing answers would cost about 90," in " ".join(result.stdout.split())
    assert upstream.calls == 0
    assert cached(proxy, "Name a colour.", "sk-acme") == "Blue."
    assert cached(proxy, "Name a river.", "sk-acme", temperature=0.0) == "The Nile."
    assert cached(proxy, "Name a river.", "sk-acme") is None
    assert cached(proxy, "Name a colour.", "sk-other") is None


def test_a_csv_log_completes_a_template(proxy, warm, key, tmp_path):
    system = {"role": "system", "content": "Be brief."}
    template = tmp_path / "template.json"
    template.write_text(json.dumps({"model": "m", "messages": [system]}, indent=2))
    warm('Prompt;Cost;Response\r\n"Hello; you";1,5;"{""a"": 1}"\r\n', "--template", template)
    messages = [system, {"role": "user", "content": "Hello; you"}]
    assert cached(proxy, messages, key, model="m") == '{"a": 1}'


def test_a_dry_run_changes_nothing(proxy, upstream, warm, key):
    rows = [{"prompt": "One", "response": "1"}, {"prompt": "Two"}]
    summary = warm(rows, "--dry-run", "--fetch", "--max-cost", "inf")
    assert (summary["from_log"], summary["missing"], summary["estimated_cost"]) == (1, 1, None)
    assert (cached(proxy, "One", key), upstream.calls) == (None, 0)


def test_the_choice_weighs_demand_cost_and_likeness(proxy, warm, key):
    demand = {
        "How do I reset my password?": (6, 100),
        "How can I reset my password?": (5, 100),
        "What is the capital of Peru?": (3, 100),
        "Say hello.": (9, 5),
    }
    rows = [
        {"prompt": prompt, "cost": cost, "response": "Fine."}
        for prompt, (count, cost) in demand.items()
        for _ in range(count)
    ]
    assert warm(rows, "--capacity", 2)["chosen"] == 2
    assert [cached(proxy, prompt, key) for prompt in demand] == ["Fine.", None, "Fine.", None]
    assert warm(rows, "--capacity", 2, "--distance", "exact")["from_log"] == 1
    assert cached(proxy, "How can I reset my password?", key) == "Fine."


def test_unchosen_answers_pass_only_through_an_empty_cache(launch, write):
    server = launch.serve(*SERVE_FLAGS, "--capacity", 30)
    rows = [{"prompt": f"Rare {i}", "response": "Fine."} for i in range(20)]
    rows += [{"prompt": f"Common {i}", "response": "Fine."} for i in range(30)] * 2
    for _ in range(2):
        assert server.verb("warm", write(rows), "--distance", "exact").returncode == 0
        assert server.metric("entries_removed_total", reason="evicted") == 20
    assert all(cached(server, f"Common {i}", None) for i in range(30))


def questions(count):
    """Question 0 is asked most."""
    return [{"prompt": f"Question {i}"} for i in range(count) for _ in range(count - i)]


@pytest.mark.parametrize("parallel", [1, 4])
def test_fetching_stops_under_the_cap_and_resumes(proxy, upstream, warm, key, parallel):
    fetch = ["--fetch", "--parallel", parallel, "--max-cost"]
    first = warm(questions(6), *fetch, 3.5 * FAKE_COST)
    assert (first["fetched"], first["spent"], first["reached_cap"]) == (3, 3 * FAKE_COST, True)
    assert [bool(cached(proxy, f"Question {i}", key)) for i in range(6)] == [True] * 3 + [False] * 3

    second = warm(questions(6), *fetch, 1000)
    assert (second["held"], second["fetched"], second["reached_cap"]) == (3, 3, False)
    assert sorted(r.prompt for r in upstream.requests) == [f"Question {i}" for i in range(6)]


def test_no_call_starts_that_the_log_says_is_over_the_cap(upstream, warm):
    assert warm([{"prompt": "Dear", "cost": 500}], "--fetch", "--max-cost", 499)["reached_cap"]
    assert warm([{"prompt": "Unknown"}], "--fetch", "--max-cost", 0)["reached_cap"]
    assert upstream.calls == 0


@pytest.mark.parametrize("logged_cost", [None, 0.0004])
def test_no_call_starts_that_the_proxy_prices_over_the_cap(
    proxy, upstream, write, key, logged_cost
):
    log = write([{"prompt": "Name a colour.", "cost": logged_cost}])
    result = proxy.verb("warm", log, "--api-key", key, "--fetch", "--max-cost", 5)
    assert (result.returncode, upstream.calls) == (0, 0)
    assert "is expected to cost" in result.stdout
    assert "give the proxy a --price" in result.stdout


@pytest.mark.parametrize("dear", [{"prompt": "word " * 4000}, {"prompt": "Two", "model": "large"}])
def test_a_cheap_answer_does_not_vouch_for_a_dear_request(launch, upstream, write, dear):
    prices = ["--price=model=gpt-4o-mini,input=1,output=1", "--price=model=large,input=1,output=99"]
    server = launch.serve(*prices, upstream=upstream)
    log = write([{"prompt": "One"}, {"prompt": "One"}, dear])
    summary = json.loads(server.verb("warm", log, "--fetch", "--max-cost", 0.001, "--json").stdout)
    assert (summary["fetched"], summary["reached_cap"], upstream.calls) == (1, True, 1)


def test_a_cap_that_cannot_be_kept_buys_nothing(launch, upstream, write):
    server = launch.serve("--cost=latency", upstream=upstream)
    result = server.verb("warm", write(questions(2)), "--fetch", "--max-cost", 5)
    assert (result.returncode, upstream.calls) == (1, 0)
    assert "no cap can be kept" in result.stderr


def test_an_upstream_failure_keeps_what_was_fetched(upstream, warm):
    upstream.script(answers(), fails(401))
    stopped = warm(questions(3), "--fetch", "--max-cost", "inf", status=1)
    assert stopped["fetched"] == 1
    assert "the same command resumes it" in stopped["stderr"]
    assert warm(questions(3), "--fetch", "--max-cost", "inf")["fetched"] == 2


def test_fetching_gives_up_on_answers_that_cannot_be_kept(upstream, warm):
    upstream.default = answers(finish_reason="content_filter")
    summary = warm(questions(9), "--fetch", "--max-cost", "inf", status=1)
    assert (summary["fetched"], summary["rejected"], upstream.calls) == (0, 3, 3)


def test_a_held_answer_is_not_replaced_and_an_old_one_not_loaded(proxy, warm, key):
    fresh = proxy.chat("Held", key=key).content
    rows = [
        {"prompt": "Held", "response": "Logged.", "time": "2999-01-01T00:00:00Z"},
        {"prompt": "Old", "response": "Logged.", "time": "2001-01-01T00:00:00Z"},
    ]
    summary = warm(rows, "--max-age", "7d")
    assert (summary["held"], summary["loaded"], summary["missing"]) == (1, 0, 1)
    assert cached(proxy, "Held", key) == fresh


def test_a_broken_answer_is_named_and_the_rest_are_loaded(warm):
    rows = [{"prompt": "A", "response": "Fine."}, {"prompt": "B", "response": {"error": {}}}]
    summary = warm(rows)
    assert (summary["loaded"], summary["rejected"]) == (1, 1)
    assert "log:2: not loaded: " in summary["stderr"]


@pytest.mark.parametrize(("cost", "warns"), [(0.0004, True), (40, False), (None, False)])
def test_costs_in_another_unit_get_a_warning(warm, cost, warns):
    summary = warm([{"prompt": "Where is my parcel?", "response": "On its way.", "cost": cost}])
    assert ("give costs in its unit" in summary["stderr"]) == warns


def test_costs_with_a_currency_are_read_and_others_skipped(warm):
    summary = warm('Question,Cost\nOne,$1.5\nTwo,"2,50 €"\nThree,n/a\nFour,-\n', "--dry-run")
    assert (summary["rows"], summary["estimated_cost"]) == (4, 1.5 + 2.5 + 2 + 2)
    assert 'log:4: cost "n/a" is not a number; costs skipped: 2' in summary["stderr"]


def test_an_answer_without_a_cost_serves_rewordings_beside_dear_traffic(proxy, upstream, warm, key):
    warm([{"prompt": "How do I reset my password?", "response": "Use the link."}])
    upstream.script(answers("An essay.", usage={"prompt_tokens": 9, "completion_tokens": 2000}))
    assert proxy.chat("Write an essay on the Roman republic.", key=key).outcome == "miss"
    assert proxy.chat("How can I reset my password?", key=key).content == "Use the link."


def test_the_logs_counts_reach_the_proxy_once(proxy, warm, tmp_path):
    rows = [{"prompt": "Counted", "tags": ["counted"], "cost": cost} for cost in (10, None, 30)]
    warm(rows)
    warm(rows)
    assert proxy.verb("export", tmp_path / "out", "--tag", "counted").returncode == 0
    record = json.loads((tmp_path / "out").read_text().splitlines()[-1])["record"]
    assert (record["arrivals"], record["calls"], record["total_cost"]) == (3, 2, 40)


@pytest.mark.parametrize(
    ("second_line", "flags", "error"),
    [
        ('{"prompt": "b", "cost": -1}', [], "log:2: cost is -1"),
        ('{"prompt": 5}', [], "log:2: prompt is not a string"),
        ('{"cost": 1}', [], "log:2: the row has neither a prompt nor a request"),
        ('{"request": {"model": "m"}}', [], "log:2: request has no messages"),
        ('{"request": {"messages": [7]}}', [], "log:2: "),
        ('{"prompt": "b", "response": [1]}', [], "log:2: response is neither"),
        ('{"prompt": "b", "tags": "x"}', [], "log:2: tags is not"),
        ('{"prompt": "b"', [], "log:2: the JSON object is never closed"),
        ("", ["--max-age", "1d"], "log:1: --max-age needs a time"),
        ("", ["--fetch"], "needs --max-cost"),
        ("", ["--tenant", "nobody"], "nobody"),
    ],
)
def test_bad_input_is_named_and_nothing_is_loaded(proxy, write, key, second_line, flags, error):
    log = write('{"prompt": "a", "response": "A."}\n' + second_line)
    result = proxy.verb("warm", log, "--api-key", key, *flags)
    assert result.returncode == 1
    assert error in result.stderr
    assert cached(proxy, "a", key) is None


def test_one_proxys_log_warms_another_without_crossing_tenants(launch, upstream, tmp_path):
    log = tmp_path / "requests.jsonl"
    first = launch.serve(*SERVE_FLAGS, "--request-log", log, upstream=upstream)
    shop = {"Reprise-Namespace": "shop"}
    answer = first.chat("Où est\nla gare ?", key="sk-acme", headers=shop, stream=True).content
    first.chat("Où est\nla gare ?", key="sk-acme", headers=shop)
    first.chat("A stranger's", key="sk-stranger")
    first.chat("Nobody's", key=None)
    first.chat("A secret", key="sk-acme", headers={"Cache-Control": "no-store"})
    first.chat("Another project's", key="sk-acme", headers={"OpenAI-Project": "p"})
    upstream.script(fails(400))
    first.chat("Refused", key="sk-acme")
    first.stop()

    assert stat.S_IMODE(log.stat().st_mode) == 0o600
    assert "sk-" not in log.read_text()
    rows = [json.loads(line) for line in log.read_text().splitlines()]
    assert len(rows) == 4
    acme = {row["outcome"]: row.get("cost") for row in rows if row.get("tenant") == "acme"}
    assert acme == {"miss": FAKE_COST, "exact": None}

    second = launch.serve(*SERVE_FLAGS, upstream=upstream)
    summary = json.loads(second.verb("warm", log, "--tenant", "acme", "--json").stdout)
    assert (summary["rows"], summary["other_tenants_rows"], summary["loaded"]) == (2, 2, 1)
    assert cached(second, "Où est\nla gare ?", "sk-acme", shop) == answer
    assert cached(second, "A stranger's", "sk-acme") is None

    assert second.verb("warm", log).returncode == 0
    assert cached(second, "Nobody's", None)
    assert cached(second, "A stranger's", None) is None
    assert "--from-tenant" in second.verb("warm", log, "--api-key", "sk-stranger").stderr


@pytest.mark.parametrize("logged_key", ["sk-app", None])
def test_the_manuals_first_commands_work_on_a_default_log(launch, upstream, tmp_path, logged_key):
    first = launch.serve("--request-log", tmp_path / "requests.jsonl", upstream=upstream)
    answer = first.chat("Where is my parcel?", key=logged_key).content
    first.stop()
    (tmp_path / "app.key").write_text("sk-app\n")

    second = launch.serve(upstream=upstream)
    commands = re.findall(r"^reprise warm (.*)", (ROOT / "docs/warm.md").read_text(), re.MULTILINE)
    for command in commands[:3]:
        result = second.verb("warm", *shlex.split(command, comments=True), cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        assert "every row is from one caller" in result.stdout
    assert cached(second, "Where is my parcel?", "sk-app") == answer


def test_a_keys_rows_are_found_by_its_id_and_go_to_nobody_else(launch, upstream, tmp_path):
    log, scope_key = tmp_path / "requests.jsonl", "--scope-key=the same in both runs"
    first = launch.serve("--request-log", log, scope_key, upstream=upstream)
    first.chat("Mine", key="sk-app")
    wait_for(log.read_text, "the row")
    for flags in ([], ["--api-key", "sk-other"]):
        refused = first.verb("warm", log, *flags)
        assert refused.returncode == 1
        assert f"--from-tenant {json.loads(log.read_text())['tenant_id']}" in refused.stderr
    first.chat("Theirs", key="sk-other")
    first.stop()

    second = launch.serve(scope_key, upstream=upstream)
    assert second.verb("warm", log, "--api-key", "sk-app").returncode == 0
    assert [bool(cached(second, prompt, "sk-app")) for prompt in ("Mine", "Theirs")] == [
        True,
        False,
    ]


def test_the_log_knows_clients_without_a_key_after_an_import(launch, proxy, tmp_path):
    log = tmp_path / "requests.jsonl"
    assert proxy.verb("export", tmp_path / "export", "--tag", "none").returncode == 0
    server = launch.serve("--request-log", log)
    assert server.verb("import", tmp_path / "export").returncode == 0
    server.chat("Nobody's", key=None)
    server.stop()
    assert json.loads(log.read_text())["tenant_id"] == "anonymous"


def test_a_log_that_cannot_be_written_costs_only_its_rows(launch, tmp_path):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    log = tmp_path / "requests.jsonl"
    server = launch.serve("--request-log", log, preexec_fn=limit_file_size)
    assert server.chat("long " * 5000).status == 200
    wait_for(lambda: server.metric("fallbacks_total", reason="request_log_failed"), "a lost row")
    server.chat("short")
    server.stop()
    assert json.loads(log.read_text())["request"] == chat_body("short")
