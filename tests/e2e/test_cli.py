"""The verbs that call a running proxy."""

import json
import socket

import pytest

from harness import answers, completion, fails, hangs, responds, run

QUESTION = "How do I reset my password?"
REWORDED = "How can I reset my password?"
OTHER = "What is the capital of France?"


def output(server, *arguments, **options):
    result = server.verb(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def as_json(server, *arguments, **options):
    return json.loads(output(server, *arguments, "--json", **options))


def complaint(result):
    assert (result.returncode != 0, result.stdout) == (True, "")
    (line,) = result.stderr.splitlines()
    return line


@pytest.fixture
def server(proxy, upstream):
    """The module's server, emptied."""
    output(proxy, "purge", "--all")
    return proxy


@pytest.mark.parametrize("over_http", [False, True])
def test_ask_gives_miss_exact_semantic_miss(launch, over_http):
    server = launch.serve(upstream=launch.mock() if over_http else "mock")
    replies = [as_json(server, "ask", text) for text in [QUESTION, QUESTION, REWORDED, OTHER]]
    assert [reply["outcome"] for reply in replies] == ["miss", "exact", "semantic", "miss"]
    first, *hits, other = (reply["content"] for reply in replies)
    assert hits == [first, first]
    assert other != first


@pytest.mark.parametrize("delivery", [[], ["--stream"]])
def test_ask_prints_the_answer_alone_on_standard_output(server, upstream, delivery):
    upstream.script(answers("Use the\nlink."))
    for outcome in ["miss", "exact"]:
        result = server.verb("ask", *delivery, QUESTION)
        assert result.stdout == "Use the\nlink.\n"
        assert result.stderr.startswith(f"[{outcome}: entry ")


def test_a_streamed_answer_joins_up_to_the_whole_one(server, upstream):
    function = {"name": "f", "arguments": '{"a": 1}'}
    calls = [{"id": name, "type": "function", "function": function} for name in "ab"]
    upstream.script(responds(completion("Calling.", "tool_calls", tool_calls=calls)))
    whole = as_json(server, "ask", QUESTION)
    streamed = as_json(server, "ask", "--stream", QUESTION)
    for field in ["content", "choices", "usage", "entry_id"]:
        assert streamed[field] == whole[field]
    assert output(server, "ask", QUESTION).count('f({"a": 1})') == 2


def test_ask_sends_its_flags(server, upstream, key):
    flags = ["--model=m", "--system=Be brief.", "--temperature=0", "--max-tokens=9"]
    flags += ['--extra-json={"seed":1}', "--api-key", key, "--namespace=n", "--tag=a", "--tag=b"]
    reply = as_json(server, "ask", *flags, "-", input="Two\nlines\n")
    messages = [
        {"role": "system", "content": "Be brief."},
        {"role": "user", "content": "Two\nlines"},
    ]
    expected = {"model": "m", "messages": messages, "temperature": 0, "max_tokens": 9, "seed": 1}
    assert upstream.requests[0].json() == expected
    assert upstream.requests[0].headers["Authorization"] == f"Bearer {key}"
    entry = as_json(server, "show", reply["entry_id"])
    assert (entry["namespace"], entry["tags"]) == ("n", ["a", "b"])
    assert as_json(server, "ask", *flags, "--no-cache", "Two\nlines")["outcome"] == "miss"


@pytest.mark.parametrize("words", [["-5 + 3?"], ["- a list"], ["[a,b]"], [""], ["--", "--help"]])
def test_a_prompt_may_look_like_anything(server, upstream, words):
    output(server, "ask", *words)
    assert upstream.requests[0].prompt == words[-1]


def test_a_failed_call_is_one_line(server, upstream):
    upstream.script(fails(429, "Slow\ndown."), hangs())
    assert complaint(server.verb("ask", QUESTION)) == r"reprise: Slow\ndown."
    assert "eadline" in complaint(server.verb("ask", "--timeout=300ms", QUESTION))
    assert "UTF-8" in complaint(server.verb("ask", "caf\udce9"))
    assert "hex" in complaint(server.verb("show", "nonsense"))
    assert "hex" in complaint(server.verb("feedback", "nonsense"))


def test_an_unreachable_server_is_named(proxy):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for address in [f"127.0.0.1:{closed.getsockname()[1]}", proxy.http.address]:
            line = complaint(run("ask", "--server", address, QUESTION))
            assert f"cannot reach the gRPC port {address}" in line


def test_an_operator_finds_a_bad_hit_and_stops_it(server):
    entry_id = as_json(server, "ask", QUESTION)["entry_id"]
    server.drain()
    explained = output(server, "explain", REWORDED)
    assert all(text in explained for text in ["semantic", entry_id, QUESTION, "Risk allowed"])
    output(server, "ask", REWORDED)
    assert REWORDED in output(server, "list", "--hits", "--limit=1")
    assert entry_id in output(server, "list")

    output(server, "feedback", entry_id, "--prompt", REWORDED)
    assert as_json(server, "explain", REWORDED)["outcome"] == "miss"
    assert "1 reported wrong" in output(server, "stats")
    assert output(server, "purge", "--id", entry_id, "--dry-run") == "Would purge 1 entry.\n"
    assert as_json(server, "purge", "--id", entry_id) == {"purged": 1}
    assert output(server, "list") == "No entries.\n"


def test_with_a_key_feedback_and_explain_speak_as_that_tenant(server, key):
    entry_id = server.chat(QUESTION, key=key).entry_id
    assert as_json(server, "explain", QUESTION)["outcome"] == "miss"
    assert as_json(server, "explain", QUESTION, "--api-key", key)["outcome"] == "exact"
    complaint(server.verb("feedback", entry_id, "--api-key", "sk-other"))
    output(server, "feedback", entry_id, "--api-key", key)
    assert server.chat(QUESTION, key=key).outcome == "miss"


def test_list_follows_pages_up_to_its_limit(server):
    request = {"model": "m", "messages": [{"role": "user", "content": "a"}]}
    rows = [
        {"request_json": json.dumps(request | {"seed": seed}), "answer_text": "b"}
        for seed in range(1100)
    ]
    exact_only = [row | {"controls": {"exact_only": True}} for row in rows]
    assert server.admin.post("/admin/v1/load", {"rows": exact_only}).json()["entries"] == 1100
    for flags, count in [([], 100), (["--limit=1001"], 1001), (["--limit=0"], 1100)]:
        assert len({entry["id"] for entry in as_json(server, "list", *flags)["entries"]}) == count


def test_only_the_command_line_chooses_what_is_purged(server):
    output(server, "ask", "--namespace=n", "--tag=a", QUESTION)
    ambient = {"REPRISE_ALL": "true", "REPRISE_NAMESPACE": "n"}
    assert "say what to purge" in server.verb("purge", env=ambient).stderr
    assert "empty" in complaint(server.verb("purge", "--namespace=n", "--tag="))
    assert "once" in complaint(server.verb("purge", "--tag=b", "--tag=a"))
    assert as_json(server, "stats")["cache"]["entries"] == 1


def test_users_text_is_inert_on_a_terminal(server, upstream):
    active = "\x1b\x07\x7f\x9b\u202e\r"
    text = f"Red {active}[31m text"
    upstream.script(answers(text))
    entry_id = as_json(server, "ask", text)["entry_id"]
    for command in [["ask", text], ["list"], ["show", entry_id], ["explain", text]]:
        for form in [[], ["--json"]]:
            shown = output(server, *command, *form, text=False).decode()
            assert "[31m text" in shown
            assert not set(active) & set(shown)
    assert as_json(server, "ask", text)["content"] == text
