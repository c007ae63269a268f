"""Checks the proxy in front of llama-cpp-python's server. scripts/try-real-model runs it.

Usage: check.py REPRISE MODEL.gguf
"""

import contextlib
import json
import re
import socket
import subprocess
import sys
import time
import urllib.request
from typing import NamedTuple

import openai

MODEL = "smollm2"
KEY = "sk-real-model"
START_SECONDS = 600
SYSTEM = {"role": "system", "content": "Answer in one short sentence."}
CITY = {
    "type": "object",
    "properties": {"city": {"type": "string", "enum": ["Paris", "Rome"]}},
    "required": ["city"],
}


class Answer(NamedTuple):
    outcome: str
    text: str
    finish_reason: str


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def model_server(gguf):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    flags = (
        f"--host 127.0.0.1 --port {port} --api_key {KEY} --model_alias {MODEL} --n_ctx 512 "
        "--n_threads 1 --n_threads_batch 1 --verbose false --interrupt_requests false"
    )
    command = [sys.executable, "-m", "llama_cpp.server", "--model", gguf, *flags.split()]
    with running(*command, stdout=subprocess.DEVNULL) as server:
        deadline = time.monotonic() + START_SECONDS
        while True:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            if server.poll() is not None or time.monotonic() > deadline:
                sys.exit("the model server did not start")
            time.sleep(0.5)
        yield f"http://127.0.0.1:{port}/v1"


@contextlib.contextmanager
def proxy(program, upstream, *flags):
    """Yields a client of the proxy, and the URL of its statistics."""
    listeners = [f"--{name}=127.0.0.1:0" for name in ("grpc", "http", "admin")]
    command = [program, "serve", "--upstream", upstream, *listeners, *flags]
    with running(*command, stdout=subprocess.PIPE, text=True) as server:
        ready = dict(re.findall(r"(\w+)=(\S+)", server.stdout.readline()))
        if not ready:
            sys.exit("the proxy did not start")
        client = openai.OpenAI(base_url=f"http://{ready['http']}/v1", api_key=KEY, max_retries=0)
        yield client, f"http://{ready['admin']}/admin/v1/stats"


def ask(client, prompt, **fields):
    messages = [SYSTEM, {"role": "user", "content": prompt}]
    fields = {"model": MODEL, "temperature": 0, "max_tokens": 80, **fields}
    raw = client.chat.completions.with_raw_response.create(messages=messages, **fields)
    if fields.get("stream"):
        choices = [choice for chunk in raw.parse() for choice in chunk.choices]
        messages = [choice.delta for choice in choices]
    else:
        choices = raw.parse().choices
        messages = [choices[0].message]
    text = "".join(
        (message.content or "") + "".join(c.function.arguments for c in message.tool_calls or [])
        for message in messages
    )
    return Answer(raw.headers["Reprise-Outcome"], text, choices[-1].finish_reason)


def expect(what, answer, outcome, same_as=None):
    print(f"{what:<32}{answer.outcome:<10}{answer.text!r}", flush=True)
    if answer.outcome != outcome or not answer.text:
        sys.exit(f"expected an answer with the outcome {outcome}: {answer}")
    if same_as and answer[1:] != same_as[1:]:
        sys.exit(f"expected {same_as}")
    return answer


def check_both_ways(client, what, prompt, **fields):
    """Stores an answer from a plain call and from a stream, and replays each the other way."""
    for stream, first, second in ((False, "plain", "streamed"), (True, "streamed", "plain")):
        apart = {**fields, "extra_headers": {"Reprise-Namespace": first}}
        miss = expect(f"{what}, {first}", ask(client, prompt, stream=stream, **apart), "miss")
        expect(f"  again, {second}", ask(client, prompt, stream=not stream, **apart), "exact", miss)


def check(client):
    question = "What is the capital of France?"
    first = expect("a question", ask(client, question), "miss")
    expect("  again", ask(client, question), "exact", first)
    expect("  reworded", ask(client, "What's the capital of France?"), "semantic", first)
    expect("another country", ask(client, "What is the capital of Italy?"), "miss")
    for what in ("cut off by max_tokens", "  again"):
        expect(what, ask(client, question, max_tokens=2), "miss")

    check_both_ways(client, "text", question)
    check_both_ways(
        client, "JSON", question, response_format={"type": "json_object", "schema": CITY}
    )
    tool = {"type": "function", "function": {"name": "show_city", "parameters": CITY}}
    choice = {"type": "function", "function": {"name": "show_city"}}
    check_both_ways(client, "tool call", question, tools=[tool], tool_choice=choice)

    print("models, forwarded:", json.dumps([model.id for model in client.models.list()]))
    try:
        ask(client.with_options(api_key="sk-wrong"), question)
    except openai.AuthenticationError as error:
        print("a wrong key:", error.status_code)
    else:
        sys.exit("a wrong key got an answer")


def check_a_doubtful_prompt(client, stats_url):
    """So small a model may say anything, but only its yes may make a hit."""
    expect("a question", ask(client, "What is the usual dose of ibuprofen?"), "miss")
    answer = ask(client, "What is the usual dose of ibuprofen for a toddler?")
    with urllib.request.urlopen(stats_url) as response:
        checks = json.load(response)["checks"]
    print("the check model:", json.dumps(checks))
    if checks["right"] + checks["wrong"] + checks["failed"] != 1:
        sys.exit("expected one check")
    if checks["spent"]["output_tokens"] == 0:
        sys.exit("the check model did not reply")
    expect("  doubtful", answer, "semantic" if checks["right"] else "miss")


def main(program, gguf):
    with model_server(gguf) as upstream:
        with proxy(program, upstream) as (client, _):
            check(client)
        checking = [f"--check-model={MODEL}", f"--check-url={upstream}", f"--check-key={KEY}"]
        patient = [
            "--check-timeout=5m",
            "--check-error=0.001",
            f"--price=model={MODEL},input=0,output=0",
        ]
        with proxy(program, upstream, *checking, *patient) as (client, stats_url):
            check_a_doubtful_prompt(client, stats_url)
    print("All checks passed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
