"""OpenAI's own Python package, with only its base URL changed."""

import asyncio

import openai
import pydantic
import pytest

from harness import answers, fails, stream_chunks, streams

MESSAGES = [{"role": "user", "content": "What is the weather in Paris?"}]
REQUEST = {"model": "gpt-4o-mini", "messages": MESSAGES}


class Weather(pydantic.BaseModel):
    city: str
    degrees: int


def client_of(server, key, kind=openai.OpenAI):
    return kind(base_url=server.base_url, api_key=key, max_retries=0)


def complete(client, stream, **fields):
    """The parsed completion, by the package's own helpers."""
    if not stream:
        return client.chat.completions.parse(**REQUEST, **fields)
    counted = {"stream_options": {"include_usage": True}}
    with client.chat.completions.stream(**REQUEST, **fields, **counted) as events:
        return events.get_final_completion()


def substance(completion):
    def said(choice):
        calls = [(c.id, c.function.parsed_arguments) for c in choice.message.tool_calls or []]
        message = choice.message
        return message.role, message.content or None, message.parsed, calls, choice.finish_reason

    return [said(choice) for choice in completion.choices], completion.usage


@pytest.mark.parametrize("first_streamed", [False, True])
@pytest.mark.parametrize("kind", ["text", "several choices", "tool call", "structured output"])
def test_a_hit_reads_like_the_miss(mock_proxy, key, kind, first_streamed):
    fields = {
        "text": {},
        "several choices": {"n": 2},
        "tool call": {"tools": [openai.pydantic_function_tool(Weather)], "tool_choice": "required"},
        "structured output": {"response_format": Weather},
    }[kind]
    client = client_of(mock_proxy, key)
    hits = mock_proxy.metric("requests_total", outcome="exact")
    miss, *replays = (complete(client, s, **fields) for s in (first_streamed, False, True))

    assert mock_proxy.metric("requests_total", outcome="exact") == hits + 2
    assert [substance(replay) for replay in replays] == [substance(miss)] * 2
    assert len({each.id for each in (miss, *replays)}) == 3
    message = miss.choices[-1].message
    if kind == "tool call":
        assert isinstance(message.tool_calls[0].function.parsed_arguments, Weather)
    elif kind == "structured output":
        assert isinstance(message.parsed, Weather)
    else:
        assert message.content


def test_controls_and_outcomes_need_no_other_library(proxy, upstream, key):
    create = client_of(proxy, key).chat.completions.with_raw_response.create
    controls = [{}, {}, {"Cache-Control": "no-cache"}]
    found = [create(**REQUEST, extra_headers=c).headers["Reprise-Outcome"] for c in controls]
    assert found == ["miss", "exact", "miss"]


def test_the_asynchronous_client(proxy, upstream, key):
    async def read(client):
        stream = await client.chat.completions.create(**REQUEST, stream=True)
        return "".join([chunk.choices[0].delta.content or "" async for chunk in stream])

    async def twice():
        async with client_of(proxy, key, openai.AsyncOpenAI) as client:
            return [await read(client), await read(client)]

    upstream.script(answers("It is sunny."))
    assert (asyncio.run(twice()), upstream.calls) == (["It is sunny."] * 2, 1)


def test_the_azure_client(proxy, upstream, key):
    client = openai.AzureOpenAI(
        azure_endpoint=proxy.http.url, api_key=key, api_version="2024-10-21"
    )
    first, second = (client.chat.completions.create(**REQUEST) for _ in range(2))
    assert (first.choices, upstream.calls) == (second.choices, 1)


@pytest.mark.parametrize(
    ("status", "error"),
    [
        (400, openai.BadRequestError),
        (401, openai.AuthenticationError),
        (429, openai.RateLimitError),
        (500, openai.InternalServerError),
    ],
)
def test_the_upstreams_errors(proxy, upstream, key, status, error):
    upstream.script(fails(status, "Not today.", code="its_code"))
    with pytest.raises(error, match="Not today") as raised:
        client_of(proxy, key).chat.completions.create(**REQUEST)
    assert raised.value.code == "its_code"


def test_the_proxys_errors(proxy, upstream, key):
    create = client_of(proxy, key).with_options(max_retries=2).chat.completions.create
    with pytest.raises(openai.BadRequestError) as raised:
        create(model="m", messages=[])
    assert raised.value.param == "messages"

    with pytest.raises(openai.APIStatusError) as raised:
        create(**REQUEST, extra_headers={"Cache-Control": "only-if-cached"})
    assert raised.value.code == "not_cached"
    assert raised.value.request.headers["x-stainless-retry-count"] == "0"


def test_a_stream_that_stops_early_raises(proxy, upstream, key):
    upstream.script(streams(*stream_chunks("It is sunny.")[:2]))
    with pytest.raises(openai.APIError, match="stopped early"):
        list(client_of(proxy, key).chat.completions.create(**REQUEST, stream=True))
