#!/usr/bin/env python3
"""Compares a warm start with a cold one, through the real proxy and the mock upstream.

DATA has JSON lines of prompt and group. After a shuffle, its first rows are the traffic. Later rows
go through another proxy, whose request log is the warm start. The mock gives each group one answer,
so any other answer is a wrong hit.
"""

import argparse
import collections
import contextlib
import http.client
import json
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

PROGRAM = Path(__file__).resolve().parents[2] / "build" / "reprise"
ANY_PORT = "127.0.0.1:0"
STARTS = {"cold": None, "warm": [], "warm, fetched": ["--fetch", "--max-cost", "inf"]}


@contextlib.contextmanager
def running(*arguments: str) -> Iterator[dict[str, str]]:
    """Runs a server, and yields the addresses that it announces."""
    with subprocess.Popen([PROGRAM, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield dict(re.findall(r"(\w+)=(\S+)", process.stdout.readline()))
        finally:
            process.terminate()


def verb(server: dict[str, str], *arguments: str) -> bytes:
    return subprocess.check_output([PROGRAM, *arguments, "--server", server["grpc"], "--json"])


def ask(server: dict[str, str], prompts: list[str]) -> list[tuple[str, str]]:
    """The outcome and the answer of each prompt, asked one at a time."""
    replies = []
    with contextlib.closing(http.client.HTTPConnection(server["http"])) as connection:
        for prompt in prompts:
            body = {"model": "gpt-4o-mini", "messages": [{"role": "user", "content": prompt}]}
            headers = {"Content-Type": "application/json"}
            connection.request("POST", "/v1/chat/completions", json.dumps(body), headers)
            response = connection.getresponse()
            answer = json.load(response)["choices"][0]["message"]["content"]
            replies.append((response.getheader("Reprise-Outcome", ""), answer))
    return replies


def warm(server: dict[str, str], log: str, flags: list[str]) -> int:
    """Waits until all that was loaded is indexed. Returns the number of answers fetched."""
    summary = json.loads(verb(server, "warm", log, *flags))
    while json.loads(verb(server, "stats"))["cache"]["unindexed_prompts"]:
        time.sleep(0.5)
    return int(summary["fetched"])


def describe(replies: list[tuple[str, str]], truth: list[str]) -> str:
    counts: collections.Counter[str] = collections.Counter()
    for (outcome, answer), right in zip(replies, truth, strict=True):
        counts["hits"] += outcome in ("exact", "semantic")
        counts["wrong"] += answer != right
    hits, wrong = counts["hits"], counts["wrong"]
    return f"{hits / len(truth):.1%} | {wrong / max(hits, 1):.1%} ({wrong} of {hits})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--requests", type=int, default=2000)
    parser.add_argument("--log-rows", type=int, default=5000)
    parser.add_argument("--capacity", type=int, nargs="+", default=[500, 100_000])
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    with options.data.open(encoding="utf-8") as lines:
        prompts = [json.loads(line)["prompt"] for line in lines]
    random.Random(options.seed).shuffle(prompts)
    traffic, earlier = prompts[: options.requests], prompts[options.requests :][: options.log_rows]

    with (
        tempfile.TemporaryDirectory() as folder,
        running("mock", "--http", ANY_PORT, "--answers", str(options.data)) as mock,
    ):
        serve = ["serve", f"--upstream=http://{mock['http']}/v1"]
        serve += [f"--{port}={ANY_PORT}" for port in ("grpc", "http", "admin")]
        truth = [answer for _, answer in ask(mock, traffic)]
        log = f"{folder}/requests.jsonl"
        with running(*serve, "--request-log", log) as server:
            ask(server, earlier)

        print("| Capacity | Start | Fetched | Hits | Wrong hits |\n|---|---|---|---|---|")
        for capacity in options.capacity:
            for start, flags in STARTS.items():
                with running(*serve, f"--capacity={capacity}") as server:
                    fetched = 0 if flags is None else warm(server, log, flags)
                    result = describe(ask(server, traffic), truth)
                print(f"| {capacity:,} | {start} | {fetched:,} | {result} |", flush=True)


if __name__ == "__main__":
    main()
