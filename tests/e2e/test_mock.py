"""`reprise mock`, as OpenAI's own client sees it."""

import json
import socket
import time
from typing import Literal

import openai
import pydantic
import pytest

from harness import chat_body, run

WEATHER = {
    "type": "function",
    "function": {
        "name": "get_weather",
        "parameters": {
            "type": "object",
            "properties": {"unit": {"enum": ["C", "F"]}, "days": {"type": "integer", "minimum": 2}},
        },
    },
}


@pytest.fixture(scope="module")
def mock(module_launch):
    return module_launch.mock()


@pytest.fixture(scope="module")
def client(mock):
    with openai.OpenAI(base_url=mock.base_url, api_key="any", max_retries=0) as client:
        yield client


def test_each_prompt_has_its_own_fixed_answer(mock, launch):
    prompts = ["Paris to Rome", "Rome to Paris", "", "你好"]
    answers = [mock.chat(prompt).content for prompt in prompts]
    assert len(set(answers)) == len(prompts)
    other = launch.mock()
    assert [other.chat(prompt, stream=True).content for prompt in prompts] == answers


def test_lists_a_model(client):
    assert [model.id for model in client.models.list()] == ["mock"]


@pytest.mark.parametrize("fields", [{}, {"n": 3}, {"tools": [WEATHER], "n": 2}])
def test_a_stream_adds_up_to_the_plain_answer(client, fields):
    request = chat_body("Will it rain?", **fields)
    plain = client.chat.completions.create(**request)
    with client.chat.completions.stream(
        **request, stream_options={"include_usage": True}
    ) as stream:
        streamed = stream.get_final_completion()

    def essence(choice):
        calls = [(c.function.name, c.function.arguments) for c in choice.message.tool_calls or []]
        return choice.index, choice.finish_reason, choice.message.content, calls

    assert len(plain.choices) == fields.get("n", 1)
    assert list(map(essence, streamed.choices)) == list(map(essence, plain.choices))
    assert streamed.usage == plain.usage
    assert plain.usage.prompt_tokens == 3
    assert streamed.id != plain.id


def test_calls_a_tool_until_it_has_the_result(mock):
    choice = mock.chat("Will it rain?", tools=[WEATHER]).json()["choices"][0]
    [call] = choice["message"]["tool_calls"]
    assert choice["finish_reason"] == "tool_calls"
    assert json.loads(call["function"]["arguments"]) == {"unit": "C", "days": 2}

    result = {"role": "tool", "tool_call_id": call["id"], "content": "Dry."}
    assert mock.chat([choice["message"], result], tools=[WEATHER]).content
    assert mock.chat("Will it rain?", tools=[WEATHER], tool_choice="none").content

    clock = {"type": "function", "function": {"name": "get_time"}}
    named = mock.chat("Now?", tools=[WEATHER, clock], tool_choice=clock).json()["choices"][0]
    assert named["message"]["tool_calls"][0]["function"] == {"name": "get_time", "arguments": "{}"}


class Step(pydantic.BaseModel):
    kind: Literal["mix", "bake"]
    minutes: float | None
    then: "Step | None"


class Recipe(pydantic.BaseModel):
    name: str
    vegan: bool
    steps: list[Step]


def test_structured_output_fits_its_schema(client, mock):
    text = mock.chat("Bread").content
    parsed = client.chat.completions.parse(**chat_body("Bread"), response_format=Recipe)
    recipe = parsed.choices[0].message.parsed
    assert (recipe.name, recipe.steps[0].kind) == (text, "mix")
    as_json = mock.chat("Bread", response_format={"type": "json_object"})
    assert json.loads(as_json.content) == {"answer": text}


def test_a_schema_that_never_ends_gets_an_answer_that_does(mock):
    schema = {"properties": {name: {"$ref": "#"} for name in "abcdefgh"}}
    form = {"type": "json_schema", "json_schema": {"schema": schema}}
    assert "a" in json.loads(mock.chat("Go", response_format=form).content)


def test_reports_the_token_counts_it_was_given(launch):
    mock = launch.mock("--prompt-tokens", 700, "--completion-tokens", 50)
    reply = mock.chat("Hello")
    assert len(reply.content.split()) == 50
    assert list(reply.json()["usage"].values()) == [700, 50, 750]
    cut = mock.chat("Hello", max_tokens=5)
    assert cut.content.split() == reply.content.split()[:5]
    assert cut.json()["choices"][0]["finish_reason"] == "length"
    assert cut.json()["usage"]["completion_tokens"] == 5


@pytest.mark.parametrize("stream", [False, True])
def test_never_answers_sooner_than_its_latency(launch, stream):
    mock = launch.mock("--latency=100ms", "--token-latency=20ms", "--completion-tokens=6")
    started = time.monotonic()
    assert mock.chat("Hello", stream=stream).whole
    assert time.monotonic() - started >= 0.2


def test_answers_from_a_file(launch, mock, tmp_path):
    rows = tmp_path / "answers.csv"
    rows.write_text("Prompt;Response;Group\nhi;Héllo there;\nlost card;;card\ncard gone;;card \n")
    informed = launch.mock("--answers", rows)
    assert informed.chat("hi", stream=True).content == "Héllo there"
    assert informed.chat("lost card").content == informed.chat("card gone").content
    assert informed.chat("other").content == mock.chat("other").content


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"prompt":"a","group":1}\n{"prompt":"b"}\n', ":2: the row has neither"),
        ('{"response":"a"}\n', ":1: the row has no prompt"),
        ("", "no rows"),
    ],
)
def test_a_bad_file_is_one_clear_line(tmp_path, text, cause):
    rows = tmp_path / "answers.jsonl"
    rows.write_text(text)
    result = run("mock", "--http=127.0.0.1:0", "--answers", rows)
    [line] = result.stderr.splitlines()
    assert result.returncode == 1
    assert cause in line


def test_wording_and_failures_vary_and_repeat_for_a_seed(launch):
    def session(seed):
        mock = launch.mock("--reword", "--fail-rate=0.3", "--fail-status=429", "--seed", seed)
        replies = [mock.chat("Hello") for _ in range(200)]
        return [r.content if r.status == 200 else r.headers["Retry-After"] for r in replies]

    first = session(7)
    assert 40 < first.count("1") < 80
    assert len(set(first)) > 80
    assert session(7) == first != session(8)


def test_can_break_off_or_hang(launch):
    cutting = launch.mock("--fail-rate=1", "--failure=cut")
    assert not cutting.chat("Hello").whole
    stream = cutting.chat("Hello", stream=True)
    assert stream.content
    assert not stream.whole
    assert "[DONE]" not in stream.events

    connection = launch.mock("--fail-rate=1", "--failure=hang").send_chat("Hello")
    connection.sock.settimeout(0.2)
    with pytest.raises(TimeoutError):
        connection.getresponse()
    connection.close()


@pytest.mark.parametrize(
    ("body", "param"),
    [(b"{", None), ({}, "messages"), (chat_body("a", n=0), "n"), (chat_body("a", n="2"), "n")],
)
def test_refuses_a_bad_request(mock, body, param):
    reply = mock.http.post("/v1/chat/completions", body)
    assert (reply.status, reply.error["param"]) == (400, param)


def test_serves_ipv6_and_names_a_busy_address(launch, mock):
    result = run("mock", "--http", mock.http.address)
    assert result.returncode == 1
    assert f"cannot listen on {mock.http.address}: Address already in use" in result.stderr
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("needs IPv6")
    assert launch.mock("--http", "[::1]:0").chat("Hello").status == 200
