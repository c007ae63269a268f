"""Asks running servers, and keeps how each prompt was answered."""

import contextlib
import http.client
import itertools
import json
import time
from typing import NamedTuple

from ..speed.chat_client import HEADERS, PATH, chat_body
from ..speed.programs import Server


class Reply(NamedTuple):
    outcome: str
    answer: str
    entry_id: str


def ask_in_turn(
    servers: list[Server], prompts: list[str], per_second: float = float("inf")
) -> list[Reply]:
    replies = []
    with contextlib.ExitStack() as stack:
        connections = [
            stack.enter_context(contextlib.closing(http.client.HTTPConnection(server.http)))
            for server in servers
        ]
        start = time.monotonic()
        for count, (prompt, connection) in enumerate(zip(prompts, itertools.cycle(connections))):
            time.sleep(max(0, start + count / per_second - time.monotonic()))
            connection.request("POST", PATH, chat_body(prompt), HEADERS)
            response = connection.getresponse()
            answer = json.load(response)["choices"][0]["message"]["content"]
            outcome, entry_id = (
                response.getheader(f"Reprise-{n}", "") for n in ("Outcome", "Entry-Id")
            )
            replies.append(Reply(outcome, answer, entry_id))
    return replies
