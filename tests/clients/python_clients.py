"""The Python clients, each as its own documentation has a newcomer call it.

A client is a function of the proxy's address and a key. It returns `ask(prompt, stream)`, which
gives the answer's text, and `loop(prompt)`, which lets the model call get_weather first.
"""

import asyncio
import json
from collections.abc import Callable
from typing import Any, NamedTuple

MODEL = "gpt-4o-mini"
SYSTEM = "You are a helpful support assistant."
SCHEMA = {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]}
FUNCTION = {"name": "get_weather", "description": "Get the weather.", "parameters": SCHEMA}
tool_calls: list[str] = []


class Client(NamedTuple):
    ask: Callable[[str, bool], str]
    loop: Callable[[str], str]


def get_weather(city: str) -> str:
    """Get the weather for a city."""
    tool_calls.append(city)
    return "It is sunny."


def _messages(prompt: str) -> list[Any]:
    return [{"role": "system", "content": SYSTEM}, {"role": "user", "content": prompt}]


def _chat(create: Callable[..., Any]) -> Client:
    def ask(prompt, stream):
        answer = create(model=MODEL, messages=_messages(prompt), stream=stream)
        if not stream:
            return answer.choices[0].message.content
        return "".join(choice.delta.content or "" for chunk in answer for choice in chunk.choices)

    def loop(prompt):
        messages, tools = _messages(prompt), [{"type": "function", "function": FUNCTION}]
        said = create(model=MODEL, messages=messages, tools=tools).choices[0].message
        call = said.tool_calls[0]
        result = get_weather(**json.loads(call.function.arguments))
        messages += [
            {"role": "assistant", "content": "", "tool_calls": [call.model_dump()]},
            {"role": "tool", "tool_call_id": call.id, "content": result},
        ]
        return create(model=MODEL, messages=messages, tools=tools).choices[0].message.content

    return Client(ask, loop)


def openai_chat(url, key):
    import openai

    return _chat(openai.OpenAI(base_url=f"{url}/v1", api_key=key).chat.completions.create)


def openai_responses(url, key):
    import openai

    responses = openai.OpenAI(base_url=f"{url}/v1", api_key=key).responses

    def ask(prompt, stream):
        request = {"model": MODEL, "instructions": SYSTEM, "input": prompt}
        if not stream:
            return responses.create(**request).output_text
        with responses.stream(**request) as events:
            return "".join(e.delta for e in events if e.type == "response.output_text.delta")

    def loop(prompt):
        items, tools = [{"role": "user", "content": prompt}], [{"type": "function", **FUNCTION}]
        call = responses.create(model=MODEL, input=items, tools=tools).output[0]
        result = get_weather(**json.loads(call.arguments))
        items += [call, {"type": "function_call_output", "call_id": call.call_id, "output": result}]
        return responses.create(model=MODEL, input=items, tools=tools).output_text

    return Client(ask, loop)


def openai_agents(url, key):
    import agents
    import openai

    def run(prompt, stream, tools):
        async def main():
            async with openai.AsyncOpenAI(base_url=f"{url}/v1", api_key=key) as client:
                provider = agents.OpenAIProvider(openai_client=client)
                config = agents.RunConfig(model_provider=provider, tracing_disabled=True)
                agent = agents.Agent(name="Support", instructions=SYSTEM, tools=tools)
                if not stream:
                    return (await agents.Runner.run(agent, prompt, run_config=config)).final_output
                result = agents.Runner.run_streamed(agent, prompt, run_config=config)
                async for _ in result.stream_events():
                    pass
                return result.final_output

        return asyncio.run(main())

    return Client(
        lambda prompt, stream: run(prompt, stream, []),
        lambda prompt: run(prompt, False, [agents.function_tool(get_weather)]),
    )


def anthropic_messages(url, key):
    import anthropic

    messages = anthropic.Anthropic(base_url=url, api_key=key).messages
    fields = {"model": "claude-haiku-4-5", "max_tokens": 1024, "system": SYSTEM}

    def ask(prompt, stream):
        turns = [{"role": "user", "content": prompt}]
        if not stream:
            return messages.create(**fields, messages=turns).content[0].text
        with messages.stream(**fields, messages=turns) as events:
            return "".join(events.text_stream)

    def loop(prompt):
        turns = [{"role": "user", "content": prompt}]
        tools = [{"name": "get_weather", "input_schema": SCHEMA}]
        said = messages.create(**fields, messages=turns, tools=tools).content
        result = {"tool_use_id": said[-1].id, "content": get_weather(**said[-1].input)}
        turns += [
            {"role": "assistant", "content": said},
            {"role": "user", "content": [{"type": "tool_result", **result}]},
        ]
        return messages.create(**fields, messages=turns, tools=tools).content[0].text

    return Client(ask, loop)


def langchain(url, key):
    from langchain_core.tools import tool
    from langchain_openai import ChatOpenAI

    model = ChatOpenAI(model=MODEL, base_url=f"{url}/v1", api_key=key)

    def ask(prompt, stream):
        if not stream:
            return model.invoke(_messages(prompt)).content
        return "".join(chunk.content for chunk in model.stream(_messages(prompt)))

    def loop(prompt):
        weather = tool(get_weather)
        bound = model.bind_tools([weather])
        said = bound.invoke(_messages(prompt))
        return bound.invoke([*_messages(prompt), said, weather.invoke(said.tool_calls[0])]).content

    return Client(ask, loop)


def _pydantic_ai(model_class, url, key):
    from pydantic_ai import Agent
    from pydantic_ai.providers.openai import OpenAIProvider

    def run(prompt, stream, tools):
        async def main():
            provider = OpenAIProvider(base_url=f"{url}/v1", api_key=key)
            agent = Agent(model_class(MODEL, provider=provider), instructions=SYSTEM, tools=tools)
            async with provider.client:
                if not stream:
                    return (await agent.run(prompt)).output
                async with agent.run_stream(prompt) as result:
                    return await result.get_output()

        return asyncio.run(main())

    return Client(
        lambda prompt, stream: run(prompt, stream, []),
        lambda prompt: run(prompt, False, [get_weather]),
    )


def pydantic_ai_responses(url, key):
    from pydantic_ai.models.openai import OpenAIResponsesModel

    return _pydantic_ai(OpenAIResponsesModel, url, key)


def pydantic_ai_chat(url, key):
    from pydantic_ai.models.openai import OpenAIChatModel

    return _pydantic_ai(OpenAIChatModel, url, key)


def instructor_tools(url, key):
    import instructor
    import openai
    import pydantic

    class Reply(pydantic.BaseModel):
        text: str

    client = instructor.from_openai(openai.OpenAI(base_url=f"{url}/v1", api_key=key))

    def ask(prompt, stream):
        request = {"model": MODEL, "messages": _messages(prompt), "response_model": Reply}
        if not stream:
            return client.create(**request).text
        return list(client.create_partial(**request))[-1].text

    return Client(ask, _chat(lambda **request: client.create(response_model=None, **request)).loop)


def litellm_completion(url, key):
    import litellm

    return _chat(lambda **request: litellm.completion(**request, api_base=f"{url}/v1", api_key=key))


def llama_index(url, key):
    from llama_index.core.llms import ChatMessage
    from llama_index.core.tools import FunctionTool
    from llama_index.llms.openai import OpenAI

    model = OpenAI(model=MODEL, api_base=f"{url}/v1", api_key=key)

    def ask(prompt, stream):
        messages = [ChatMessage(**message) for message in _messages(prompt)]
        if not stream:
            return model.chat(messages).message.content
        return "".join(chunk.delta or "" for chunk in model.stream_chat(messages))

    def loop(prompt):
        tools, history = [FunctionTool.from_defaults(get_weather)], [ChatMessage(content=prompt)]
        said = model.chat_with_tools(tools, chat_history=list(history))
        call = model.get_tool_calls_from_response(said)[0]
        result = ChatMessage(
            role="tool",
            content=get_weather(**call.tool_kwargs),
            additional_kwargs={"tool_call_id": call.tool_id},
        )
        history += [said.message, result]
        return model.chat_with_tools(tools, chat_history=history).message.content

    return Client(ask, loop)
