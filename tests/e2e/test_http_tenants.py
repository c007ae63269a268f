"""Scopes, the credential check, the operator's key, prices and rules."""

import hashlib

import pytest

from harness import answers, chat_body, fails, fresh_key, run

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
OPERATOR_KEY = "sk-of-the-operator"


def tenant(name, *keys):
    digests = (f"key-sha256={hashlib.sha256(key.encode()).hexdigest()}" for key in keys)
    return f"--tenant=name={name},{','.join(digests)}"


SERVE_FLAGS = [
    tenant("acme", "sk-old", "sk-new", "sk-revoked"),
    "--scope-header=X-Adapter",
    "--price=model=priced*,input=1000,output=1000",
    "--price=model=priced-large,input=2000,output=10000,cached-input=500",
    "--rule=action=bypass,model=live-*",
    "--rule=action=exact-only,model=careful,temperature-above=0.5",
    r"--rule=lifetime=1m,prompt=(?i)\btoday\b",
]


def outcomes(server, *prompts, **options):
    found = []
    for prompt in prompts:
        found.append(server.chat(prompt, **options).outcome)
        server.drain()
    return found


@pytest.mark.parametrize("anonymous", [False, True])
def test_a_newcomer_gets_a_miss_and_then_hits(proxy, upstream, key, anonymous):
    found = outcomes(proxy, QUESTION, QUESTION, REWORDED, key=None if anonymous else key)
    assert found == ["miss", "exact", "semantic"]


@pytest.mark.parametrize(
    "header",
    ["OpenAI-Organization", "OpenAI-Project", "OpenAI-Beta", "X-Adapter", "X-Gateway-Token"],
)
def test_headers_that_keep_callers_apart(proxy, upstream, key, header):
    for value in ("a", "b"):
        found = outcomes(proxy, "Hello", QUESTION, QUESTION, key=key, headers={header: value})
        assert found == ["miss", "miss", "exact"]


@pytest.mark.parametrize("field", ["user", "safety_identifier"])
def test_users_are_apart_unless_the_operator_shares(proxy, upstream, launch, key, field):
    sharing = launch.serve("--share-across-users")
    for server, second in ((proxy, "miss"), (sharing, "exact")):
        found = [server.chat(QUESTION, key=key, **{field: who}).outcome for who in "aba"]
        assert found == ["miss", second, "exact"]


def test_azure_paths_are_cached_by_deployment_and_query(proxy, upstream, key):
    def ask(deployment, version, api_key=key):
        target = f"/openai/deployments/{deployment}/chat/completions?api-version={version}"
        body = {"messages": chat_body(QUESTION)["messages"]}
        return proxy.http.post(target, body, {"api-key": api_key}).outcome

    assert [ask("a", 1), ask("a", 1), ask("b", 1), ask("a", 2)] == ["miss", "exact", "miss", "miss"]
    assert ask("a", 1, fresh_key()) == "miss"
    assert upstream.requests[0].target == "/openai/deployments/a/chat/completions?api-version=1"
    assert upstream.requests[0].headers["api-key"] == key


def test_a_named_tenant_keeps_its_cache_through_a_rotation(proxy, upstream):
    assert outcomes(proxy, QUESTION, "Hello", key="sk-old") == ["miss", "miss"]
    # The new key's first request is its check.
    assert outcomes(proxy, "Hello", QUESTION, key="sk-new") == ["miss", "exact"]
    assert outcomes(proxy, "Hello", QUESTION, key="sk-new", headers={"OpenAI-Project": "p"}) == [
        "miss",
        "miss",
    ]

    upstream.default = fails(401)
    assert [proxy.chat(QUESTION, key="sk-revoked").status for _ in "12"] == [401, 401]
    cached = proxy.chat(QUESTION, key="sk-revoked", headers={"Cache-Control": "only-if-cached"})
    assert cached.status == 504
    assert proxy.chat(QUESTION, key="sk-new").outcome == "exact"


def test_a_credential_is_checked_every_ten_minutes(proxy, upstream, key):
    proxy.chat(QUESTION, key=key)
    proxy.advance(500)
    assert proxy.chat(QUESTION, key=key).outcome == "exact"
    proxy.advance(100)
    assert outcomes(proxy, QUESTION, QUESTION, key=key) == ["miss", "exact"]
    proxy.advance(600)
    upstream.default = fails(401)
    assert [proxy.chat(prompt, key=key).status for prompt in (REWORDED, QUESTION)] == [401, 401]


@pytest.mark.parametrize("how", ["401", "403", "another path"])
def test_a_rejected_credential_stops_getting_hits_until_accepted(proxy, upstream, key, how):
    outcomes(proxy, QUESTION, "Hello", key=key)
    upstream.default = fails(403 if how == "403" else 401)
    if how == "another path":
        proxy.http.get("/v1/models", {"Authorization": f"Bearer {key}"})
    else:
        proxy.chat("Something new", key=key)
    assert proxy.chat(QUESTION, key=key).status in (401, 403)

    upstream.default = fails(200)  # An error is no acceptance, whatever its status.
    assert outcomes(proxy, QUESTION, QUESTION, key=key) == ["miss", "miss"]
    upstream.default = answers()
    assert outcomes(proxy, "Hello", QUESTION, key=key) == ["miss", "exact"]


def test_no_credential_or_prompt_is_kept_in_a_log_metric_or_file(launch, upstream, key, tmp_path):
    server = launch.serve("--data-dir", tmp_path / "data", "--log-level=debug", upstream=upstream)
    upstream.script(answers(), fails(401, f"Bad key {key}"))
    assert [server.chat(prompt, key=key).status for prompt in (QUESTION, "Hello")] == [200, 401]
    metrics = server.metrics().text
    server.stop()
    files = b"".join(path.read_bytes() for path in (tmp_path / "data").iterdir())
    assert QUESTION.encode() in files
    assert key.encode() not in files
    assert not any(secret in server.log + metrics for secret in (key, QUESTION))


@pytest.fixture(scope="module")
def keyed(module_launch, module_upstream):
    flags = [tenant("acme", "sk-acme"), "--allow-path=POST /v1/responses"]
    environment = {"REPRISE_UPSTREAM_KEY": OPERATOR_KEY}
    return module_launch.serve(*flags, upstream=module_upstream, env=environment)


def test_the_operators_key_replaces_the_callers(keyed, upstream, key):
    own = {"OpenAI-Organization": "org-1", "x-api-key": "mine"}
    assert [keyed.chat(QUESTION, key=key, headers=own).outcome for _ in "12"] == ["miss", "exact"]
    assert keyed.chat(QUESTION, key=fresh_key(), headers=own).outcome == "miss"
    keyed.http.post("/openai/deployments/d/chat/completions", chat_body(QUESTION))
    first, _, azure = (request.headers for request in upstream.requests)
    assert first.get_all("Authorization") == [f"Bearer {OPERATOR_KEY}"]
    assert not any(name in first for name in own)
    assert (azure["api-key"], azure["Authorization"]) == (OPERATOR_KEY, None)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://page.example"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "rebound.example:8080"}, 401),
    ],
)
def test_a_web_page_cannot_spend_the_operators_key(keyed, upstream, key, headers, status):
    assert keyed.chat(QUESTION, key=key, headers=headers).status == status
    assert keyed.http.get("/v1/models", headers).status == status
    assert upstream.calls == 0
    assert keyed.chat(QUESTION, key="sk-acme", headers=headers).status == 200


def test_only_listed_paths_get_the_operators_key(keyed, upstream):
    for line in ("GET /v1/models", "GET /v1/models/m?x=1", "POST /v1/responses"):
        assert keyed.http.request(*line.split()).status == 200, line
    for line in (
        "GET /v1/files",
        "GET /v1/chat/completions",
        "DELETE /v1/models/m",
        "GET /v1/responses",
        "POST /v1/responses/r/cancel",
        "GET /v1/models/../files",
        "GET /v1/models/%2e%2e/files",
        "POST /openai/deployments/../chat/completions",
    ):
        assert keyed.http.request(*line.split()).status == 403, line
    assert upstream.calls == 3


@pytest.mark.parametrize(
    ("model", "money"),
    [("priced-small", 0.03), ("priced-large", 0.012 + 0.002 + 0.2), ("unlisted", 0)],
)
def test_prices(proxy, upstream, key, model, money):
    details = {"prompt_tokens_details": {"cached_tokens": 4}}
    upstream.script(answers(usage={"prompt_tokens": 10, "completion_tokens": 20, **details}))
    before = proxy.metrics()
    assert outcomes(proxy, *[QUESTION] * 3, key=key, model=model) == ["miss", "exact", "exact"]
    after = proxy.metrics()
    names = ("money_spent_total", "money_saved_total", "tokens_spent_total", "tokens_saved_total")
    assert [after(n) - before(n) for n in names] == pytest.approx([money, 2 * money, 30, 60])


def test_a_cut_off_answer_is_still_paid_for(proxy, upstream, key):
    upstream.script(answers("Open the", "length"))
    before = proxy.metric("tokens_spent_total")
    proxy.chat(QUESTION, key=key, stream=True)
    assert proxy.metric("tokens_spent_total") - before == 30


def test_a_rule_to_bypass(proxy, upstream, key):
    assert outcomes(proxy, QUESTION, QUESTION, key=key, model="live-1") == ["bypass", "bypass"]
    proxy.chat(QUESTION, key=key, model="live-1", stream=True)
    assert upstream.requests[-1].json() == chat_body(QUESTION, model="live-1", stream=True)


@pytest.mark.parametrize(
    ("fields", "reworded"),
    [({"temperature": 0.5}, "semantic"), ({"temperature": 0.6}, "miss"), ({}, "miss")],
)
def test_a_rule_to_match_exactly(proxy, upstream, key, fields, reworded):
    found = outcomes(proxy, QUESTION, QUESTION, REWORDED, key=key, model="careful", **fields)
    assert found == ["miss", "exact", reworded]


def test_a_rule_to_expire_sooner_sees_the_whole_message(proxy, upstream, key):
    prompts = ("Today, what is on?", "Todays, what is on?")
    named = {"Reprise-Match": "what is on?"}
    outcomes(proxy, *prompts, key=key, headers=named)
    proxy.advance(61)
    assert outcomes(proxy, *prompts, key=key, headers=named) == ["miss", "exact"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--tenant=name=a,key-sha256=sk-secret"], "64 hex digits"),
        (["--tenant=name=a"], "key-sha256"),
        ([tenant("a", "k"), tenant("b", "k")], "both have the same key"),
        (["--price=model=m,input=1"], "an output"),
        (["--price=model=m,input=-1,output=1"], "input"),
        (["--rule=model=m"], "an action or a lifetime"),
        (["--rule=action=bypass,prompt=("], "RE2"),
        (["--allow-path=/v1/files"], "a method and a path"),
        (["--upstream-key=sk-secret x"], "without spaces"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_setting_gets_one_line(flags, cause):
    listeners = [f"--{name}=127.0.0.1:0" for name in ("grpc", "http", "admin")]
    result = run("serve", "--upstream=mock", *listeners, *flags)
    assert result.returncode != 0
    [line] = result.stderr.splitlines()
    assert cause in line
    assert "sk-secret" not in line
