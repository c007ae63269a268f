"""Compares one proxy with three replicas, alone and on one Redis, that get requests in turn.

DATA has JSON lines of prompt and group. The mock gives each group one answer, so any other answer
is a wrong hit.
"""

import argparse
import contextlib
import json
import random
import socket
import time
from pathlib import Path

from ..hits.asking import ask_in_turn
from ..speed.programs import BenchError, Server, mock, proxy, running

REPLICAS = 3
CONNECT_ATTEMPTS = 100


def start_redis(stack: contextlib.ExitStack) -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    settings = ("--bind", "127.0.0.1", "--port", port, "--save", "", "--logfile", "/dev/null")
    stack.enter_context(running("redis-server", *settings))
    return f"redis://127.0.0.1:{port}"


def await_redis(replicas: list[Server]) -> None:
    for _ in range(CONNECT_ATTEMPTS):
        if all(replica.metric("fleet_connected") for replica in replicas):
            return
        time.sleep(0.1)
    raise BenchError("a replica did not reach Redis")


def measure(upstream: Server, truth: list[tuple[str, str]], count: int, shared: bool) -> str:
    with contextlib.ExitStack() as stack:
        flags = ["--redis", start_redis(stack)] if shared else []
        replicas = [stack.enter_context(proxy(upstream, *flags)) for _ in range(count)]
        if shared:
            await_redis(replicas)
        replies = ask_in_turn(replicas, [prompt for prompt, _ in truth])
    wrong = [
        answer != right
        for (outcome, answer, _), (_, right) in zip(replies, truth, strict=True)
        if outcome in ("exact", "semantic")
    ]
    return f"{len(wrong) / len(truth):.1%} | {sum(wrong) / max(len(wrong), 1):.2%}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.fleet", description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    prompts = [json.loads(line)["prompt"] for line in arguments.data.read_bytes().splitlines()]
    random.Random(arguments.seed).shuffle(prompts)

    with mock("--answers", arguments.data) as upstream:
        answers = [reply.answer for reply in ask_in_turn([upstream], prompts)]
        truth = list(zip(prompts, answers, strict=True))
        print("| | Hit rate | Wrong hits per hit |\n|---|---|---|")
        for name, count, shared in (
            ("One proxy", 1, False),
            ("Three replicas on one Redis", REPLICAS, True),
            ("Three replicas alone", REPLICAS, False),
        ):
            print(f"| {name} | {measure(upstream, truth, count, shared)} |", flush=True)


main()
