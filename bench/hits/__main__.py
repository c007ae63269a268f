"""Measures semantic hits and wrong hits through a running proxy, beside a plain threshold.

Each FILE has JSON lines of prompt and group, and perhaps response. Every prompt is asked once, of a
new cache in front of the mock. A hit is wrong if no prompt of its group has the answer served.
"""

import argparse
import json
import random
from pathlib import Path

from ..speed.programs import Server, mock, proxy
from .asking import ask_in_turn

THRESHOLD = ("--distance=threshold", "--min-similarity=0.9", "--guards=false", "--audit=0")


def shares(server: Server, groups: dict[str, str], right: set[tuple[str, str]], rate: float) -> str:
    replies = ask_in_turn([server], list(groups), rate)
    wrong = [
        (group, answer) not in right
        for group, (outcome, answer) in zip(groups.values(), replies, strict=True)
        if outcome == "semantic"
    ]
    return f"{len(wrong) / len(groups):.1%}, {sum(wrong) / max(len(wrong), 1):.1%} wrong"


def row(path: Path, rate: float, seed: int) -> str:
    rows = [json.loads(line) for line in path.read_bytes().splitlines()]
    random.Random(seed).shuffle(rows)
    groups = {row["prompt"]: row["group"] for row in rows}
    with mock("--answers", path) as upstream:
        answers = (answer for _, answer in ask_in_turn([upstream], list(groups)))
        right = set(zip(groups.values(), answers, strict=True))
        with proxy(upstream) as server:
            ours = shares(server, groups, right, rate)
            low, high = (server.metric(f"wrong_hit_ratio_{end}") for end in ("low", "high"))
        # A threshold learns nothing, so its pace makes no difference.
        with proxy(upstream, *THRESHOLD) as server:
            plain = shares(server, groups, right, float("inf"))
    return f"| {path.stem} | {ours} | {low:.1%} to {high:.1%} | {plain} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.hits", description=__doc__)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+")
    parser.add_argument("--rate", type=float, default=100, help="requests a second")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    print("| Traffic | Reprise | Its own interval | Cosine 0.9 |\n|---|---|---|---|")
    for path in arguments.files:
        print(row(path, arguments.rate, arguments.seed), flush=True)


main()
