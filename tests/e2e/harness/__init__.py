"""What the end-to-end tests share. conftest.py offers most of it as fixtures."""

from .certificates import Certificates, Identity
from .fake_upstream import (
    Exchange,
    FakeUpstream,
    Request,
    answers,
    completion,
    fails,
    hangs,
    held,
    resets,
    responds,
    sends,
    stream_chunks,
    streams,
)
from .programs import BUILD, ROOT, Launcher, Process, Server, run, shared_data
from .waiting import PATIENCE, wait_for
from .wire import Endpoint, Metrics, Reply, chat_body, fresh_key, read_reply

__all__ = [
    "BUILD",
    "PATIENCE",
    "ROOT",
    "Certificates",
    "Endpoint",
    "Exchange",
    "FakeUpstream",
    "Identity",
    "Launcher",
    "Metrics",
    "Process",
    "Reply",
    "Request",
    "Server",
    "answers",
    "chat_body",
    "completion",
    "fails",
    "fresh_key",
    "hangs",
    "held",
    "read_reply",
    "resets",
    "responds",
    "run",
    "sends",
    "shared_data",
    "stream_chunks",
    "streams",
    "wait_for",
]
