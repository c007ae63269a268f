"""Filling, probing and purging a cache: for the tests of restarts, transfers and fleets."""

import random

from harness import ROOT, wait_for

# Written by the first release, with answers that last for a century.
FIXTURE = ROOT / "tests" / "data" / "format-1"
FIXTURE_FLAGS = ["--lifetime=36500d", "--credential-check=36500d"]
QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"


def numbered(number, batch="batch"):
    return f"Question <{batch} #{number}>"


def ask(server, prompt, cached=False, tags=None, **options):
    """Numbered prompts match exactly only, so that they never answer one another."""
    headers = {"Reprise-Exact-Only": "true"} if prompt.startswith("Question <") else {}
    if cached:
        headers["Cache-Control"] = "only-if-cached"
    if tags:
        headers["Reprise-Tags"] = tags
    return server.chat(prompt, headers=headers, **options)


def is_held(server, prompt, **options):
    return ask(server, prompt, cached=True, **options).outcome == "exact"


def filled(server, count, batch="batch", **options):
    """Asks numbered prompts, and returns each one's entry id."""
    prompts = [numbered(number, batch) for number in range(count)]
    return {prompt: ask(server, prompt, **options).entry_id for prompt in prompts}


def purge(server, **selector):
    """Without conditions, purges everything. Returns the number of entries removed."""
    reply = server.admin.post("/admin/v1/purge", {"selector": selector, "all": not selector})
    assert reply.status == 200, reply.text
    return reply.json()["purged"]


def wait_until_indexed(server):
    wait_for(lambda: server.metric("unindexed_prompts") == 0, "the index")


def other_embedder(fake):
    """Makes a FakeUpstream an embedder that sees only case as the same, and returns its flags.

    Its vectors are as long as the built-in model's, so only their meaning tells the two apart.
    """

    def embed(exchange):
        draw = random.Random(exchange.request.json()["input"].lower())
        exchange.respond({"data": [{"embedding": [draw.gauss(0, 1) for _ in range(384)]}]})

    fake.default = embed
    return [f"--embedder={fake.base_url}", "--embedder-timeout=60s", "--distance=threshold"]
