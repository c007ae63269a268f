"""A chat client with as little overhead of its own as Python allows."""

import json
import re
import secrets
import socket
import time
from collections.abc import Iterable

from .programs import BenchError
from .turns import Timed

PATH = "/v1/chat/completions"
KEY = f"sk-{secrets.token_hex(32)}"  # LiteLLM refuses a weak one.
HEADERS = {"Authorization": f"Bearer {KEY}", "Content-Type": "application/json"}
STREAM_END = b"data: [DONE]\n\n\r\n0\r\n\r\n"
_OUTCOME = re.compile(rb"(?i)\r\nreprise-outcome: (\w+)")
_LENGTH = re.compile(rb"(?i)\r\ncontent-length: (\d+)")
_TOKEN = re.compile(rb'"content":"[^"]')


def chat_body(prompt: str, stream: bool = False) -> str:
    messages = [{"role": "user", "content": prompt}]
    return json.dumps({"model": "gpt-4o-mini", "messages": messages, "stream": stream})


def chat_request(prompt: str, stream: bool = False) -> bytes:
    body = chat_body(prompt, stream)
    headers = HEADERS | {"Host": "localhost", "Content-Length": str(len(body))}
    lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
    return f"POST {PATH} HTTP/1.1\r\n{lines}\r\n{body}".encode()


def host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    return host, int(port)


class ChatClient:
    """One connection, kept alive."""

    def __init__(self, address: str) -> None:
        self._socket = socket.create_connection(host_and_port(address))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def __enter__(self) -> "ChatClient":
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def ask(self, prompt: str, stream: bool = False) -> Timed:
        """Timed to the whole answer, or to a stream's first token."""
        request = chat_request(prompt, stream)
        started = time.perf_counter()
        self._socket.sendall(request)
        reply = self._receive()
        while b"\r\n\r\n" not in reply:
            reply += self._receive()
        head = reply[: reply.index(b"\r\n\r\n") + 4]
        if not head.startswith(b"HTTP/1.1 200"):
            raise BenchError(f"a request got {head.splitlines()[0].decode()}")
        while stream and not _TOKEN.search(reply):
            reply += self._receive()
        first_token = time.perf_counter()
        length = _LENGTH.search(head)
        while len(reply) < len(head) + int(length[1]) if length else not reply.endswith(STREAM_END):
            reply += self._receive()
        seconds = (first_token if stream else time.perf_counter()) - started
        outcome = _OUTCOME.search(head)
        return Timed(outcome[1].decode() if outcome else "", seconds)

    def ask_each(self, prompts: Iterable[str]) -> list[Timed]:
        return [self.ask(prompt) for prompt in prompts]

    def _receive(self) -> bytes:
        if received := self._socket.recv(1 << 16):
            return received
        raise BenchError("a server closed the connection")


def ask_on_new_connection(address: str, prompts: list[str]) -> list[Timed]:
    with ChatClient(address) as client:
        return client.ask_each(prompts)
