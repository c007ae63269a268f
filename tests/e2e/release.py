"""Records a release, for test_compatibility.py to hold every later build to.

Run it once, in the release's own checkout after scripts/build, and never edit what it writes:

    python tests/e2e/release.py tests/data/releases/VERSION
"""

import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import interface
from contents import FIXTURE_FLAGS, QUESTION
from harness import ROOT, Launcher, chat_body, wait_for

# The settings that shape scopes, which a proxy needs in order to find the recorded entries.
FLAGS = [
    *FIXTURE_FLAGS,
    "--tenant=name=acme,key-sha256=" + hashlib.sha256(b"sk-acme").hexdigest(),
    "--scope-header=X-Adapter",
]
SHOP = ROOT / "examples" / "shop.jsonl"


def request(prompt, target="/v1/chat/completions", headers=None, **fields):
    headers = {"Authorization": "Bearer sk-shop"} | (headers or {})
    sent = {name: value for name, value in headers.items() if value}
    return {"target": target, "headers": sent, "body": chat_body(prompt, **fields)}


def send(server, request, cache_control):
    headers = request["headers"] | {"Cache-Control": cache_control}
    return server.http.post(request["target"], request["body"], headers)


def answer_of(reply):
    """The choices, or the text of a stream, whose chunks differ when it is replayed."""
    streamed = reply.headers.get_content_type() == "text/event-stream"
    return reply.content if streamed else reply.json()["choices"]


def varied_requests():
    """One for each thing that enters a scope or a key."""

    def turn(role, content, **fields):
        return {"role": role, "content": content, **fields}

    asked = turn("user", QUESTION)
    schema = {"type": "object", "properties": {"order": {"type": "integer"}}}
    tools = [{"type": "function", "function": {"name": "find", "parameters": schema}}]
    call = {"id": "call_1", "type": "function", "function": {"name": "find", "arguments": "{}"}}
    image = {"type": "image_url", "image_url": {"url": "data:image/png;base64,AAAA"}}
    for prompt in (
        [turn("system", "Be brief."), asked],
        [turn("developer", "Be brief."), asked],
        [turn("user", "Hello"), turn("assistant", "Hello! How can I help?"), asked],
        [turn("user", QUESTION, name="ada")],
        [turn("user", [{"type": "text", "text": text} for text in ("Read this.", QUESTION)])],
        [turn("user", [{"type": "text", "text": "What is this?"}, image])],
        [
            asked,
            turn("assistant", None, tool_calls=[call]),
            turn("tool", "7", tool_call_id="call_1"),
        ],
        'Où est ma commande ?\n\t"注文" 🙂',
        "Summarise this. " + "The parcel left the warehouse. " * 60,
    ):
        yield request(prompt)
    for fields in (
        {"model": "gpt-4o"},
        {"temperature": 0.25, "top_p": 1.0, "seed": 2**63 - 1, "stop": ["END"]},
        {"max_tokens": 500},
        {"max_completion_tokens": 600},
        {"n": 2},
        {"user": "ada"},
        {"safety_identifier": "grace"},
        {"tools": tools, "tool_choice": "auto"},
        {
            "response_format": {
                "type": "json_schema",
                "json_schema": {"name": "a", "schema": schema},
            }
        },
        {"unknown_field": {"b": [1, None], "a": False}},
        {"model": "streamed", "stream": True},
        {"model": "labelled", "metadata": {"a": "b"}, "store": True, "service_tier": "auto"},
        {"model": "defaults", "n": 1, "temperature": 1, "tools": None, "logprobs": False},
    ):
        yield request(QUESTION, **fields)
    for headers in (
        {"Authorization": None},
        {"Authorization": None, "api-key": "azure"},
        {"Authorization": "Bearer sk-acme"},
        {"Authorization": "Bearer sk-acme", "OpenAI-Project": "web"},
        {"OpenAI-Organization": "org", "OpenAI-Project": "web"},
        {"X-Gateway-Token": "gateway"},
        {"OpenAI-Beta": "assistants=v2"},
        {"X-Adapter": "legal"},
        {"Reprise-Namespace": "support", "Reprise-Tags": "faq"},
        {"Reprise-Namespace": "strict", "Reprise-Exact-Only": "true"},
    ):
        yield request(QUESTION, headers=headers)
    yield request(f"Passage.\n\nQuestion: {QUESTION}", headers={"Reprise-Match": QUESTION})
    yield request(QUESTION, "/openai/deployments/shop/chat/completions?api-version=2024-10-21")


def record_data(launch, scratch, target):
    server = launch.serve(*FLAGS, f"--data-dir={scratch}", f"--mock-answers={SHOP}")
    shop = [request(json.loads(line)["prompt"]) for line in SHOP.read_text().splitlines()[:80]]
    stored = []
    for one in (*shop, *varied_requests()):
        reply = send(server, one, "no-cache")
        assert reply.status == 200, reply.text
        stored.append(one | {"entry_id": reply.entry_id, "answer": answer_of(reply)})
        wait_for(lambda: server.metric("unindexed_prompts") == 0, "the index")
    wait_for(lambda: server.metric("lessons_total") >= len(shop) / 2, "a learned risk")
    (target / "requests.jsonl").write_text("".join(json.dumps(one) + "\n" for one in stored))
    (target / "export.jsonl").write_text(server.verb("export").stdout)
    server.stop()
    shutil.copyfile(scratch / "reprise.db", target / "reprise.db")


def record(target):
    target.mkdir(parents=True)
    for part in interface.PARTS:
        with Launcher() as launch, tempfile.TemporaryDirectory() as scratch:
            facts = sorted(set(part(launch, Path(scratch))))
        (target / f"{part.__name__}.txt").write_text("".join(f"{fact}\n" for fact in facts))
    with Launcher() as launch, tempfile.TemporaryDirectory() as scratch:
        record_data(launch, Path(scratch), target)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
