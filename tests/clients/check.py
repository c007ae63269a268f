"""Takes popular clients through misses, hits and a tool loop. scripts/try-clients runs it."""

import json
import os
import re
import subprocess
import sys
import time
import traceback
import urllib.request
from collections import Counter
from pathlib import Path

import python_clients as python
from python_clients import Client, tool_calls

QUESTION = "How do I reset my password?"
REWORDINGS = ("How can I reset my password?", "How do I reset my password")
WEATHER = "Should I pack an umbrella for Paris?"


def vercel(api):
    def connect(url, key):
        def call(mode, prompt):
            command = ["node", Path(__file__).with_name("vercel.cjs"), api, url, key, mode, prompt]
            printed = json.loads(subprocess.check_output(command))
            tool_calls.extend(printed["cities"])
            return printed["text"]

        return Client(
            lambda prompt, stream: call("stream" if stream else "plain", prompt),
            lambda prompt: call("loop", prompt),
        )

    return connect


CLIENTS = {
    "openai-chat": python.openai_chat,
    "openai-responses": python.openai_responses,
    "openai-agents": python.openai_agents,
    "anthropic": python.anthropic_messages,
    "langchain": python.langchain,
    "pydantic-ai-responses": python.pydantic_ai_responses,
    "pydantic-ai-chat": python.pydantic_ai_chat,
    "instructor": python.instructor_tools,
    "litellm": python.litellm_completion,
    "llama-index": python.llama_index,
    "vercel-responses": vercel("responses"),
    "vercel-chat": vercel("chat"),
}
# It gets its answer as a tool call, and those serve only repeats.
WITHOUT_TEXT = {"instructor"}


class Proxy:
    def __init__(self, ready_line):
        addresses = dict(re.findall(r"(\w+)=(\S+)", ready_line))
        self.url = f"http://{addresses['http']}"
        self._metrics_url = f"http://{addresses['admin']}/metrics"

    def _metrics(self):
        with urllib.request.urlopen(self._metrics_url) as response:
            return response.read().decode()

    def _outcomes(self):
        found = re.findall(r'^reprise_requests_total{outcome="(\w+)"} (\d+)', self._metrics(), re.M)
        return Counter({outcome: int(count) for outcome, count in found})

    def expect(self, outcomes, call, *arguments):
        """Returns the text of a call, whose requests must have just these outcomes."""
        while not re.search(r"^reprise_unindexed_prompts 0", self._metrics(), re.M):
            time.sleep(0.01)
        before = self._outcomes()
        text = call(*arguments)
        seen = self._outcomes() - before
        assert seen == Counter(outcomes), f"{arguments}: wanted {outcomes}, got {dict(seen)}"
        assert text, f"{arguments}: the answer is empty"
        return text


def check(proxy, name):
    # Each key is a tenant with an empty cache: one has its miss plain, and the other streamed.
    for streamed_miss in (False, True):
        client = CLIENTS[name](proxy.url, f"sk-{name}-{streamed_miss}")
        answer = proxy.expect(["miss"], client.ask, QUESTION, streamed_miss)
        forms = [streamed_miss] if name in WITHOUT_TEXT else [False, True]
        for stream in forms:
            assert proxy.expect(["exact"], client.ask, QUESTION, stream) == answer
            if name not in WITHOUT_TEXT:
                assert proxy.expect(["semantic"], client.ask, REWORDINGS[stream], stream) == answer
    tool_calls.clear()
    answer = proxy.expect(["miss", "miss"], client.loop, WEATHER)
    assert proxy.expect(["exact", "exact"], client.loop, WEATHER) == answer
    assert len(tool_calls) == 2
    assert tool_calls[0] == tool_calls[1]


def main(program, *names):
    if unknown := set(names) - set(CLIENTS):
        sys.exit(f"no client is called {min(unknown)}; choose from {', '.join(CLIENTS)}")
    os.environ["LITELLM_LOCAL_MODEL_COST_MAP"] = "True"  # Or it fetches one.
    listeners = [f"--{listener}=127.0.0.1:0" for listener in ("http", "grpc", "admin")]
    # An audit would turn one of the hits into a call.
    command = [program, "serve", "--upstream=mock", "--audit=0", "--log-level=warning", *listeners]
    failed = 0
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            proxy = Proxy(server.stdout.readline())
            for name in names or CLIENTS:
                try:
                    check(proxy, name)
                    print(f"ok      {name}", flush=True)
                except Exception:
                    failed += 1
                    print(f"FAILED  {name}\n{traceback.format_exc()}", flush=True)
        finally:
            server.terminate()
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
