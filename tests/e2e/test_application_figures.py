"""The figures in docs/matching.md, through a running server. Run pytest with -s to see them."""

import json
import random
from collections import Counter

from harness import ROOT, answers, fresh_key, shared_data

BUDGET = 0.02
INSTRUCTION = (
    "You are an intent classifier for an online shop. Read the customer's message, and reply with "
    "the one label that fits it best, in lower case and with nothing else."
)


def shuffled(path):
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    random.Random(1).shuffle(rows)
    return rows


def turn(role, content):
    return {"role": role, "content": content}


class Tally:
    """Asks as one tenant, and counts a hit as wrong if its entry was stored for another group."""

    def __init__(self, server):
        self.counts = Counter()
        self._server = server
        self._key = fresh_key()
        self._groups = {}

    def ask(self, messages, group, kind=""):
        reply = self._server.chat(messages, key=self._key)
        self._server.drain()
        self.counts[f"{kind}asked"] += 1
        if reply.outcome in ("exact", "semantic"):
            self.counts[f"{kind}{reply.outcome}"] += 1
            if self._groups[reply.entry_id] != group:
                self.counts[f"{kind}wrong"] += 1
                print(f"wrong: {group!r} got the answer for {self._groups[reply.entry_id]!r}")
        else:
            self._groups[reply.entry_id] = group
        return reply


def test_a_template_does_about_as_well_as_a_system_prompt(proxy, upstream):
    def play(messages_for):
        tally = Tally(proxy)
        for row in shuffled(ROOT / "examples" / "shop.jsonl"):
            upstream.default = answers(row["group"])
            tally.ask(messages_for(row["prompt"]), row["group"])
        print(dict(tally.counts))
        return tally.counts

    system = play(lambda text: [turn("system", INSTRUCTION), turn("user", text)])
    template = play(lambda text: [turn("user", f"{INSTRUCTION}\n\nMessage: {text}\n\nLabel:")])
    assert template["semantic"] >= 0.9 * system["semantic"] > 40
    assert template["wrong"] <= BUDGET * template["semantic"]


def test_conversations(proxy, upstream):
    rows = shuffled(shared_data("conversations.jsonl"))
    tally = Tally(proxy)
    for row in (row for row in rows if row["history"]):
        opening, answer = row["history"]
        upstream.default = answers(answer["content"])
        opened = tally.ask([opening], row["group"].partition(" / ")[0], "opening ")
        upstream.default = answers(row["response"])
        conversation = [opening, turn("assistant", opened.content), turn("user", row["prompt"])]
        followed = tally.ask(conversation, row["group"], "follow-up ")
        if opened.outcome == followed.outcome == "semantic":
            tally.counts["follow-up hits after a reworded opening"] += 1
    print(dict(sorted(tally.counts.items())))
    assert tally.counts["follow-up hits after a reworded opening"] > 0
    # The set has some questions under two groups, so its labels overstate the wrong hits.
    assert tally.counts["follow-up wrong"] <= 5 * BUDGET * tally.counts["follow-up semantic"]
