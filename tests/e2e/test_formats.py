"""What the wire formats have in common: the operator's tools, and plain forwarding."""

import json

import pytest

from harness import completion, fresh_key, responds

QUESTION = "How do I reset my password?"
TURNS = [{"role": "user", "content": QUESTION}]
SCHEMA = {"type": "object", "properties": {}}
# For each format: its path, a request as its clients send one, and the headers that go with it.
REQUESTS = {
    "chat": (
        "/v1/chat/completions",
        {
            "model": "m",
            "messages": TURNS,
            "stream": True,
            "stream_options": {"include_usage": True},
            "tools": [{"type": "function", "function": {"name": "f", "parameters": SCHEMA}}],
        },
        {},
    ),
    "responses": (
        "/v1/responses",
        {
            "model": "m",
            "input": QUESTION,
            "stream": True,
            "tools": [{"type": "function", "name": "f", "parameters": SCHEMA}],
        },
        {},
    ),
    "messages": (
        "/v1/messages",
        {
            "model": "m",
            "max_tokens": 99,
            "messages": TURNS,
            "stream": True,
            "metadata": {"user_id": "ann"},
            "tools": [{"name": "f", "input_schema": SCHEMA}],
        },
        {"anthropic-version": "2023-06-01"},
    ),
}
# The same for a bare prompt: a template, and the request that it makes.
TEMPLATES = {
    "responses": ({"model": "m", "instructions": "Be brief."}, {"input": QUESTION}),
    "messages": ({"model": "m", "max_tokens": 99, "system": "Be brief."}, {"messages": TURNS}),
}


def send(server, name, key):
    path, body, headers = REQUESTS[name]
    return server.http.post(path, body, {"Authorization": f"Bearer {key}", **headers})


def succeed(server, *arguments, **options):
    result = server.verb(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("name", REQUESTS)
def test_explain_takes_a_real_body(mock_proxy, key, name):
    _, body, headers = REQUESTS[name]
    flags = [f"--header={header}: {value}" for header, value in headers.items()]

    def explain(*more):
        words = ["explain", "--json", "--api-key", key, "--request", "-", *flags, *more]
        said = json.loads(succeed(mock_proxy, *words, input=json.dumps(body)))
        return said["outcome"], said["wire_format"]

    assert explain("--wire-format", name) == ("miss", name)
    send(mock_proxy, name, key)
    assert explain() == ("exact", name)

    path = REQUESTS[name][0]
    mock_proxy.http.post(path, body, {"Authorization": f"Bearer {key}"})
    said = mock_proxy.admin.post(
        "/admin/v1/explain", {"request": body, "caller": {"credential": key}}
    )
    assert (said.json()["outcome"], said.json()["wire_format"]) == ("exact", name)


def test_explain_says_what_is_wrong_with_its_input(mock_proxy):
    for words, given, cause in (
        ([], "", "either a TEXT"),
        (["--request", "-"], "{", "not valid JSON"),
        (["--request", "-", "--wire-format", "soap"], "{}", "must be one of: chat"),
        (["--header", "no colon", "Hi"], "", "a colon"),
    ):
        result = mock_proxy.verb("explain", *words, input=given)
        assert result.returncode != 0
        assert cause in result.stderr


@pytest.mark.parametrize("fetch", [False, True], ids=["logged answers", "fetched answers"])
def test_a_request_log_warms_another_proxy(launch, mock_proxy, tmp_path, fetch):
    log, key = tmp_path / "log.jsonl", fresh_key()
    source = launch.serve("--request-log", log)
    for name in REQUESTS:
        send(source, name, key)
    source.stop()
    rows = [json.loads(line) for line in log.read_text().splitlines()]
    assert [row.get("wire_format", "chat") for row in rows] == list(REQUESTS)
    dropped = ("tenant_id", "response") if fetch else ("tenant_id",)
    kept = [{column: row[column] for column in row if column not in dropped} for row in rows]
    log.write_text("".join(json.dumps(row) + "\n" for row in kept))

    succeed(mock_proxy, "warm", log, "--api-key", key, *["--fetch", "--max-cost=inf"] * fetch)
    assert {send(mock_proxy, name, key).outcome for name in REQUESTS} == {"exact"}


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_table_of_answers_imports(mock_proxy, key, tmp_path, name):
    template, rest = TEMPLATES[name]
    (tmp_path / "template.json").write_text(json.dumps(template))
    (tmp_path / "faq.csv").write_text(f"prompt,answer\n{QUESTION},Use the link.\n")
    flags = ["--api-key", key, "--wire-format", name, "--template", tmp_path / "template.json"]
    succeed(mock_proxy, "import", tmp_path / "faq.csv", *flags)
    for stream in (False, True):
        body = template | rest | {"stream": stream}
        hit = mock_proxy.http.post(REQUESTS[name][0], body, {"Authorization": f"Bearer {key}"})
        assert hit.outcome == "exact"
        assert "Use the link." in hit.text


def test_a_row_may_not_choose_its_own_credential(mock_proxy, key):
    row = {"wire_format": "messages", "prompt": "Hi", "answer": "Ho", "headers": {"x-api-key": "k"}}
    result = mock_proxy.verb("import", "-", "--api-key", key, input=json.dumps(row))
    assert result.returncode != 0
    assert "may not hold a credential" in result.stderr


def test_chat_only_forwards_the_other_apis_untouched(launch, upstream, key):
    server = launch.serve("--chat-only", upstream=upstream)
    upstream.default = responds(completion("Hello."))
    headers = {"Authorization": f"Bearer {key}", "Reprise-Lifetime": "not read"}
    for path in ("/v1/messages", "/v1/responses", "/v1/embeddings"):
        body = {"model": "m", "messages": TURNS, "input": "Hi"}
        assert [server.http.post(path, body, headers).outcome for _ in "12"] == ["bypass"] * 2
    assert [server.chat(QUESTION, key=key).outcome for _ in "12"] == ["miss", "exact"]
    assert "--chat-only" in succeed(server, "explain", "--wire-format=messages", QUESTION)
