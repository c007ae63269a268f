"""The Responses API for the tests: an upstream with its state, a client, and OpenAI's schema."""

import functools
import hashlib
import itertools
import json
import re

import jsonschema

from harness import shared_data

PATH = "/v1/responses"
USAGE = {
    "input_tokens": 10,
    "input_tokens_details": {"cached_tokens": 0, "cache_write_tokens": 0},
    "output_tokens": 20,
    "output_tokens_details": {"reasoning_tokens": 5},
    "total_tokens": 30,
}
WEATHER_TOOL = {
    "type": "function",
    "name": "get_weather",
    "strict": True,
    "parameters": {
        "type": "object",
        "properties": {"city": {"type": "string"}},
        "required": ["city"],
        "additionalProperties": False,
    },
}


def message(text, **part):
    content = [{"type": "output_text", "text": text, "annotations": [], "logprobs": [], **part}]
    return {"type": "message", "role": "assistant", "status": "completed", "content": content}


def reasoning(summary="Let me think.", **fields):
    return {"type": "reasoning", "summary": [{"type": "summary_text", "text": summary}], **fields}


def function_call(arguments='{"city": "Paris"}', call_id="call_1"):
    call = {"call_id": call_id, "name": "get_weather", "arguments": arguments}
    return {"type": "function_call", "status": "completed", **call}


def text_of(item):
    content = item.get("content", item.get("arguments", item.get("output", "")))
    return content if isinstance(content, str) else "".join(p.get("text", "") for p in content)


class ResponsesApi:
    """A responder that remembers its responses, and refuses an id that it did not issue.

    `says` holds the output of the next responses. `contexts` has, for each call, the items that
    the model would have read.
    """

    def __init__(self):
        self.says = []
        self.contexts = []
        self.fields = {}  # Of every response.
        self.pause = None  # An Event that each stream waits for, before its last event.
        self._serials = itertools.count(1)
        self._turns = {}
        self._items = {}

    @property
    def conversation(self):
        """The texts that the latest call showed the model."""
        return [text_of(item) for item in self.contexts[-1] if item.get("type") != "reasoning"]

    def __call__(self, exchange):
        if exchange.request.method != "POST":
            exchange.respond({"error": {"message": "The upstream has no such thing."}}, 404)
            return
        request = exchange.request.json()
        try:
            context = self._context_of(request)
        except KeyError as unknown:
            exchange.respond({"error": {"message": f"The upstream never issued {unknown}."}}, 400)
            return
        self.contexts.append(context)
        response = self._respond(request, context)
        if not request.get("stream"):
            exchange.respond(json.dumps(response, indent=2).encode())
            return
        exchange.start_stream()
        for number, event in enumerate(events_of(response)):
            if self.pause and event["type"] == "response.completed":
                exchange.wait(self.pause)
            data = json.dumps(event | {"sequence_number": number})
            exchange.chunk(f"event: {event['type']}\ndata: {data}\n\n".encode())
        exchange.end_stream()

    def _context_of(self, request):
        given = request["input"]
        parent = request.get("previous_response_id")
        context = list(self._turns[parent]) if parent else []
        for item in [{"role": "user", "content": given}] if isinstance(given, str) else given:
            if "id" in item:
                known = self._items[item["id"]]
                if item.keys() <= {"id", "type"}:
                    context.append(known)
                    continue
            context.append(item)
        return context

    def _respond(self, request, context):
        serial = next(self._serials)
        said = "Answer " + hashlib.sha256(text_of(context[-1]).encode()).hexdigest()[:8]
        items = self.says.pop(0) if self.says else [message(said)]
        output = [{"id": f"up_{serial}_{i}", **item} for i, item in enumerate(items)]
        self._items |= {item["id"]: item for item in output}
        self._turns[f"resp_up{serial}"] = context + output
        echoes = {"instructions": None, "metadata": {}, "previous_response_id": None, "tools": []}
        echoes |= {"safety_identifier": None, "prompt_cache_key": None, "store": True}
        return {
            "id": f"resp_up{serial}",
            "object": "response",
            "created_at": 1700000000,
            "status": "completed",
            "model": request["model"],
            "error": None,
            "incomplete_details": None,
            "output": output,
            "parallel_tool_calls": True,
            "temperature": 1,
            "top_p": 1,
            "tool_choice": "auto",
            "usage": USAGE,
            **{name: request.get(name, usual) for name, usual in echoes.items()},
            **self.fields,
        }


def events_of(response):
    """A stream of `response`, word by word, without sequence numbers."""
    begun = {k: v for k, v in response.items() if k != "usage"}
    yield _event("created", response=begun | {"status": "in_progress", "output": []})
    for index, item in enumerate(response["output"]):
        place = {"item_id": item["id"], "output_index": index}
        empty = {k: type(item[k])() for k in ("content", "summary", "arguments") if k in item}
        yield _event("output_item.added", output_index=index, item=item | empty)
        for at, part in enumerate(item.get("summary", [])):
            here = place | {"summary_index": at}
            yield _event("reasoning_summary_part.added", **here, part=part | {"text": ""})
            yield from _deltas("reasoning_summary_text", part["text"], here)
        for at, part in enumerate(item.get("content", [])):
            here = place | {"content_index": at}
            key = "refusal" if part["type"] == "refusal" else "text"
            yield _event("content_part.added", **here, part=part | {key: ""})
            yield from _deltas(part["type"], part[key], here | {"logprobs": []})
            yield _event("content_part.done", **here, part=part)
        yield from _deltas("function_call_arguments", item.get("arguments", ""), place)
        yield _event("output_item.done", output_index=index, item=item)
    yield _event(response["status"], response=response)


def _event(kind, **fields):
    return {"type": f"response.{kind}", **fields}


def _deltas(kind, text, place):
    return (_event(f"{kind}.delta", **place, delta=word) for word in re.findall(r"\s*\S+", text))


class Client:
    """One tenant's calls to one server."""

    def __init__(self, server, key, path=PATH, headers=None):
        self._http = server.http
        self._path = path
        self._headers = {"Authorization": f"Bearer {key}"} | (headers or {})

    def send(self, given, headers=None, **fields):
        """Returns the connection, with the response unread."""
        return self._http.send(*self._create(given, headers, fields))

    def create(self, given, headers=None, **fields):
        return self._http.request(*self._create(given, headers, fields))

    def hit(self, given, headers=None, **fields):
        """Asks twice, and returns the response of the hit."""
        self.create(given, headers, **fields)
        reply = self.create(given, headers, **fields)
        assert reply.outcome == "exact"
        return response_of(reply)

    def get(self, response_id, suffix=""):
        return self._http.get(f"{self._path}/{response_id}{suffix}", self._headers)

    def delete(self, response_id):
        return self._http.request("DELETE", f"{self._path}/{response_id}", None, self._headers)

    def _create(self, given, headers, fields):
        body = {"model": "gpt-4o-mini", "input": given, **fields}
        return "POST", self._path, body, self._headers | (headers or {})


def response_of(reply):
    """The whole response, streamed or not."""
    assert reply.status == 200, reply.text
    streamed = reply.headers.get_content_type() == "text/event-stream"
    return reply.chunks[-1]["response"] if streamed else reply.json()


def without_ids(response):
    output = [{k: v for k, v in item.items() if k != "id"} for item in response["output"]]
    return {k: v for k, v in response.items() if k != "id"} | {"output": output}


@functools.cache
def _schemas():
    # Many of its oneOf lists have members that overlap, such as the two kinds of message.
    text = shared_data("openai-openapi.json").read_text().replace('"oneOf"', '"anyOf"')
    return json.loads(text)["components"]


def validate(value, name):
    """Checks `value` against one of OpenAI's schemas. Skips the test if they are not at hand."""
    schema = {"$ref": f"#/components/schemas/{name}", "components": _schemas()}
    jsonschema.Draft202012Validator(schema).validate(value)
