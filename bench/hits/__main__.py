"""Measures semantic hits and wrong hits through a running proxy, beside a plain threshold.

Each FILE has JSON lines of prompt and group, and perhaps response. Its prompts are shuffled, and
put to a new cache in front of the mock, with some repeats. The figures are for first-time prompts.
A hit is wrong if its entry was stored by a prompt of another group.
"""

import argparse
import json
import random
from pathlib import Path

from ..speed.programs import Server, mock, proxy
from .asking import ask_in_turn

THRESHOLD = ("--distance=threshold", "--min-similarity=0.9", "--guards=false", "--audit=0")
REPEATS = 0.1
STANDINGS = ("verified", "over_budget", "unverified")


def in_order_of_asking(prompts: list[str], seed: int) -> list[str]:
    rng = random.Random(seed)
    asked: list[str] = []
    for prompt in rng.sample(prompts, len(prompts)):
        asked.append(prompt)
        if rng.random() < REPEATS:
            asked.append(rng.choice(asked))
    return asked


def shares(server: Server, asked: list[str], groups: dict[str, str], rate: float) -> str:
    stored_by: dict[str, str] = {}
    unasked = set(groups)
    wrong = []
    for prompt, reply in zip(asked, ask_in_turn([server], asked, rate), strict=True):
        if reply.outcome in ("miss", "audit"):
            stored_by[reply.entry_id] = groups[prompt]
        elif reply.outcome == "semantic" and prompt in unasked:
            wrong.append(stored_by[reply.entry_id] != groups[prompt])
        unasked.discard(prompt)
    return f"{len(wrong) / len(groups):.1%}, {sum(wrong) / max(len(wrong), 1):.1%} wrong"


def own_report(server: Server) -> str:
    low, high = (server.metric(f"wrong_hit_ratio_{end}") for end in ("low", "high"))
    standing = max(STANDINGS, key=lambda s: server.metric(f'wrong_hit_standing{{standing="{s}"}}'))
    return f"{low:.1%} to {high:.1%}, {standing}"


def row(path: Path, options: argparse.Namespace) -> str:
    rows = [json.loads(line) for line in path.read_bytes().splitlines()]
    groups = {row["prompt"]: row["group"] for row in rows}
    asked = in_order_of_asking(list(groups), options.seed)
    with mock("--answers", path, f"--reword={options.reword}".lower()) as upstream:
        with proxy(upstream) as server:
            ours = shares(server, asked, groups, options.rate)
            report = own_report(server)
        # A threshold learns nothing, so its pace makes no difference.
        with proxy(upstream, *THRESHOLD) as server:
            plain = shares(server, asked, groups, float("inf"))
    return f"| {path.stem} | {ours} | {report} | {plain} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.hits", description=__doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+")
    parser.add_argument("--rate", type=float, default=100, help="requests a second")
    parser.add_argument("--reword", action="store_true", help="word each answer anew")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print("| Traffic | Reprise | What it reported | Cosine 0.9 |\n|---|---|---|---|")
    for path in options.files:
        print(row(path, options), flush=True)


main()
