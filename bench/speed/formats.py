"""Exact hits in each of the other formats, beside those in chat."""

import contextlib
import json
import urllib.request
from collections.abc import Iterator
from typing import NamedTuple

from .chat_client import HEADERS, PATH
from .programs import mock, proxy
from .repeats import KILOBYTE_ANSWER, PROMPT, ROUNDS, SERIAL, Load, median, wrk
from .table import Line
from .workload import Workload

TARGET = 0.8


class Request(NamedTuple):
    path: str
    body: str

    @staticmethod
    def of(path: str, **fields: object) -> "Request":
        return Request(path, json.dumps({"model": "gpt-4o-mini", **fields}))


class Row(NamedTuple):
    what: str
    ours: Request
    chat: Request
    has_target: bool


TURNS = [{"role": "user", "content": PROMPT}]
TRACE = {"trace": SERIAL}  # It splits no scope, but no two hits can share a receipt.
CHAT = Request.of(PATH, messages=TURNS)
RESPONSES = "/v1/responses"
ROWS = [
    Row("Messages", Request.of("/v1/messages", max_tokens=1024, messages=TURNS), CHAT, True),
    Row("Responses, no receipt", Request.of(RESPONSES, input=TURNS, store=False), CHAT, True),
    Row("Responses, a shared receipt", Request.of(RESPONSES, input=TURNS), CHAT, False),
    Row(
        "Responses, a new receipt each",
        Request.of(RESPONSES, input=TURNS, metadata=TRACE),
        Request.of(PATH, messages=TURNS, metadata=TRACE),
        False,
    ),
]


def one_round(workload: Workload) -> dict[Request, Load]:
    """Each round has a new proxy, so that the receipts do not fill their memory."""
    requests = dict.fromkeys(request for row in ROWS for request in (row.chat, row.ours))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with contextlib.ExitStack() as stack:
        with mock(*KILOBYTE_ANSWER) as upstream:
            address = stack.enter_context(proxy(upstream, "--receipt-memory=1GiB")).http
            for path, body in requests:
                asked = urllib.request.Request(f"http://{address}{path}", body.encode(), HEADERS)
                opener.open(asked).close()
        # The upstream is gone, so anything but a hit is an error.
        return {request: wrk(address, workload.folder, *request) for request in requests}


def exact_hits(workload: Workload) -> Iterator[Line]:
    rounds = [one_round(workload) for _ in range(ROUNDS)]
    for row in ROWS:
        ours, chat = (median(loads[asked] for loads in rounds) for asked in (row.ours, row.chat))
        yield Line(
            f"Exact hits: {row.what}",
            str(ours),
            f"Chat: {chat}",
            f"{ours.rate / chat.rate:.2f}× the rate",
            f"at least {TARGET}×" if row.has_target else "",
            ours.rate >= TARGET * chat.rate if row.has_target else None,
        )
