#!/usr/bin/env python3
"""Compares a warm start with a cold one, through the real proxy and the mock upstream.

DATA has JSON lines of prompt and group. After a shuffle, its first rows are the traffic. Later rows
go through another proxy, whose request log is the warm start. The mock gives each group one answer,
so any other answer is a wrong hit. The proxy is the tests' build of `serve`, which can be told to
finish its background learning, so that the figures do not depend on how busy the machine is.
"""

import argparse
import collections
import contextlib
import dataclasses
import http.client
import json
import random
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

BUILD = Path(__file__).resolve().parents[2] / "build"
PROGRAM = BUILD / "tests" / "reprise_clocked"
REQUESTS_PER_DRAIN = 20
ANY_PORT = "127.0.0.1:0"
STARTS = {"cold": None, "warm": [], "warm, fetched": ["--fetch", "--max-cost", "inf"]}


@dataclasses.dataclass
class Server:
    process: subprocess.Popen[str]
    addresses: dict[str, str]

    def drain(self) -> None:
        assert self.process.stdout
        if "admin" in self.addresses:  # The mock has no background work.
            print("drain", file=self.process.stdin, flush=True)
            self.process.stdout.readline()

    def ask(self, prompts: list[str]) -> list[tuple[str, str]]:
        """The outcome and the answer of each prompt, asked one at a time."""
        replies = []
        with contextlib.closing(http.client.HTTPConnection(self.addresses["http"])) as connection:
            for prompt in prompts:
                body = {"model": "gpt-4o-mini", "messages": [{"role": "user", "content": prompt}]}
                headers = {"Content-Type": "application/json"}
                connection.request("POST", "/v1/chat/completions", json.dumps(body), headers)
                response = connection.getresponse()
                answer = json.load(response)["choices"][0]["message"]["content"]
                replies.append((response.getheader("Reprise-Outcome", ""), answer))
                if len(replies) % REQUESTS_PER_DRAIN == 0:
                    self.drain()
        return replies

    def warm(self, log: str, flags: list[str]) -> int:
        """Returns the number of answers fetched."""
        command = [str(PROGRAM), "warm", log, "--server", self.addresses["grpc"], "--json", *flags]
        summary = json.loads(subprocess.check_output(command))
        self.drain()
        return int(summary["fetched"])


@contextlib.contextmanager
def running(*arguments: str) -> Iterator[Server]:
    pipe = subprocess.PIPE
    with subprocess.Popen([PROGRAM, *arguments], stdin=pipe, stdout=pipe, text=True) as process:
        try:
            assert process.stdout
            yield Server(process, dict(re.findall(r"(\w+)=(\S+)", process.stdout.readline())))
        finally:
            process.terminate()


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
    parser.add_argument("--log-rows", type=int, default=3000)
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
        serve = ["serve-clocked", "--log-level=warning"]
        serve += [f"--upstream=http://{mock.addresses['http']}/v1"]
        serve += [f"--{port}={ANY_PORT}" for port in ("grpc", "http", "admin")]
        truth = [answer for _, answer in mock.ask(traffic)]
        log = f"{folder}/requests.jsonl"
        with running(*serve, "--request-log", log) as server:
            server.ask(earlier)

        print("| Capacity | Start | Fetched | Hits | Wrong hits |\n|---|---|---|---|---|")
        for capacity in options.capacity:
            for start, flags in STARTS.items():
                with running(*serve, f"--capacity={capacity}") as server:
                    fetched = 0 if flags is None else server.warm(log, flags)
                    result = describe(server.ask(traffic), truth)
                print(f"| {capacity:,} | {start} | {fetched:,} | {result} |", flush=True)


if __name__ == "__main__":
    main()
