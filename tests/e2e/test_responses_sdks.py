"""OpenAI's Python package and its Agents SDK on the Responses API, with only the base URL changed.

test_openai_node.py has the Node package.
"""

import asyncio

import agents
import openai
import pydantic
import pytest

from contents import QUESTION, REWORDING
from harness import streams
from responses_api import ResponsesApi, function_call, message, reasoning

SERVE_FLAGS = ["--audit=0"]


class Weather(pydantic.BaseModel):
    city: str


def client_of(server, key, kind=openai.OpenAI):
    return kind(base_url=server.base_url, api_key=key, max_retries=0)


def respond(client, stream, **fields):
    """The parsed response, by the package's own helpers, and the text as its deltas built it."""
    fields = {"model": "gpt-4o-mini", "input": QUESTION, **fields}
    if not stream:
        response = client.responses.parse(**fields)
        return response, response.output_text
    with client.responses.stream(**fields) as events:
        texts = [event.snapshot for event in events if event.type == "response.output_text.delta"]
        return events.get_final_response(), "".join(texts[-1:])


@pytest.mark.parametrize("first_streamed", [False, True])
@pytest.mark.parametrize(
    ("fields", "read"),
    [
        ({}, lambda response: response.output_text),
        ({"text_format": Weather}, lambda response: response.output_parsed),
        (
            {"tools": [openai.pydantic_function_tool(Weather)]},
            lambda response: response.output[0].parsed_arguments,
        ),
    ],
)
def test_hits_read_like_their_misses(mock_proxy, key, fields, read, first_streamed):
    client = client_of(mock_proxy, key)
    before = mock_proxy.metric("requests_total", outcome="exact")
    miss, miss_text = respond(client, first_streamed, **fields)
    assert read(miss)
    for stream in (False, True):
        hit, text = respond(client, stream, **fields)
        assert (read(hit), text, hit.usage) == (read(miss), miss_text, miss.usage)
    assert mock_proxy.metric("requests_total", outcome="exact") == before + 2


def test_the_id_of_a_hit(mock_proxy, key):
    client = client_of(mock_proxy, key)
    respond(client, False)
    mock_proxy.drain()
    hit, text = respond(client, True, input=REWORDING)
    assert client.responses.retrieve(hit.id).output_text == text
    assert [item.content[0].text for item in client.responses.input_items.list(hit.id)] == [
        REWORDING
    ]
    following, _ = respond(client, False, input="Why?", previous_response_id=hit.id)
    assert following.previous_response_id == hit.id
    client.responses.delete(hit.id)
    with pytest.raises(openai.NotFoundError):
        client.responses.retrieve(hit.id)
    with pytest.raises(openai.BadRequestError, match="not found"):
        respond(client, False, previous_response_id=hit.id)


def test_a_broken_stream_raises(proxy, upstream, key):
    upstream.script(streams({"type": "response.output_text.delta", "delta": "Half"}))
    events = client_of(proxy, key).responses.create(model="m", input=QUESTION, stream=True)
    with pytest.raises(openai.APIError, match="stopped early"):
        list(events)


@pytest.mark.parametrize("chained", [False, True])
@pytest.mark.parametrize("stream", [False, True])
def test_an_agent_completes_a_tool_loop_after_a_hit(proxy, upstream, key, stream, chained):
    api = upstream.default = ResponsesApi()
    api.says += [[reasoning(), function_call()], [message("Sunny.")], [message("Rainy.")]]
    reports = ["sun", "rain"]

    @agents.function_tool
    def get_weather(city: str) -> str:
        return f"{city}: {reports.pop(0)}"

    async def run():
        async with client_of(proxy, key, openai.AsyncOpenAI) as client:
            model = agents.OpenAIResponsesModel("gpt-4o-mini", client)
            agent = agents.Agent(name="Forecaster", model=model, tools=[get_weather])
            options = {
                "run_config": agents.RunConfig(tracing_disabled=True),
                "auto_previous_response_id": chained,
            }
            if not stream:
                return (await agents.Runner.run(agent, QUESTION, **options)).final_output
            result = agents.Runner.run_streamed(agent, QUESTION, **options)
            async for _ in result.stream_events():
                pass
            return result.final_output

    assert [asyncio.run(run()) for _ in range(2)] == ["Sunny.", "Rainy."]
    assert upstream.calls == 3
    assert api.conversation == [QUESTION, '{"city": "Paris"}', "Paris: rain"]
