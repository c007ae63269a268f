"""An upstream that records its requests and does exactly as a test says.

A responder is any function of an Exchange. This file ends with the usual ones:

    upstream.script(fails(429), held(gate, answers("Paris.")))
"""

import collections
import contextlib
import hashlib
import http.client
import json
import re
import select
import socket
import socketserver
import struct
import threading
from dataclasses import dataclass

from .waiting import wait_for


@dataclass
class Request:
    method: str
    target: str
    headers: http.client.HTTPMessage
    body: bytes
    connection: int  # The caller's port, which shows whether a connection was reused.
    abandoned: bool = False  # The caller hung up while its responder was waiting or writing.

    def json(self):
        return json.loads(self.body)

    @property
    def prompt(self):
        return self.json()["messages"][-1]["content"]


class Exchange:
    """One request, and the ways to answer it. If the caller hangs up, the responder just ends."""

    def __init__(self, request, connection):
        self.request = request
        self.open = True
        self._connection = connection

    def send(self, data):
        """Any bytes at all."""
        self._connection.sendall(data)

    def head(self, status, headers):
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        self.send(f"HTTP/1.1 {status} Fake\r\n{lines}\r\n".encode())

    def respond(self, body, status=200, headers=None):
        """A whole response. A body that is not bytes goes as JSON."""
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        usual = {"Content-Type": "application/json", "Content-Length": len(body)}
        self.head(status, usual | (headers or {}))
        self.send(body)

    def start_stream(self, status=200, headers=None):
        usual = {"Content-Type": "text/event-stream", "Transfer-Encoding": "chunked"}
        self.head(status, usual | (headers or {}))

    def chunk(self, data):
        self.send(b"%x\r\n%s\r\n" % (len(data), data))

    def event(self, data):
        """One server-sent event. Data that is not a string goes as JSON."""
        text = data if isinstance(data, str) else json.dumps(data, ensure_ascii=False)
        self.chunk(f"data: {text}\n\n".encode())

    def end_stream(self):
        self.chunk(b"")

    def wait(self, gate):
        """Holds until the threading.Event is set."""
        hang_up = select.poll()
        hang_up.register(self._connection, select.POLLRDHUP)
        while not gate.wait(0.02):
            if hang_up.poll(0):
                raise ConnectionAbortedError

    def close(self):
        """Closes the connection tidily, once the responder returns."""
        self.open = False

    def reset(self):
        """Resets the connection, once the responder returns."""
        self._connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.open = False


class FakeUpstream:
    """Gives each request to the next scripted responder, or else to `default`."""

    def __init__(self, tls=None):
        self.requests = []
        self.default = answers()
        self._script = collections.deque()
        self._errors = []
        self._connections = set()
        self._lock = threading.Lock()
        self._tls = tls
        self._listener = _Listener(("127.0.0.1", 0), lambda *args: self._serve(*args[:2]))
        self.port = self._listener.server_address[1]
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.base_url = f"{self.url}/v1"
        threading.Thread(target=self._listener.serve_forever, args=[0.05], daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self.clear()

    @property
    def calls(self):
        return len(self.requests)

    def script(self, *responders):
        self._script.extend(responders)

    def wait_for_calls(self, count):
        wait_for(lambda: self.calls >= count, f"{count} upstream calls")

    def clear(self):
        """Forgets the requests and the script, and raises whatever a responder raised."""
        errors, self._errors = self._errors, []
        self.requests = []
        self.default = answers()
        self._script.clear()
        if errors:
            raise errors[0]

    def stop(self):
        """Closes every connection, and refuses new ones."""
        self._listener.shutdown()
        self._listener.server_close()
        for connection in list(self._connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _serve(self, connection, peer):
        with contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._tls:
                connection = self._tls.wrap_socket(connection, server_side=True)
            self._connections.add(connection)
            with connection, connection.makefile("rb") as reader:
                while line := reader.readline():
                    method, target, _ = line.decode("latin-1").split(" ")
                    headers = http.client.parse_headers(reader)
                    body = reader.read(int(headers["Content-Length"] or 0))
                    request = Request(method, target, headers, body, peer[1])
                    if not self._answer(Exchange(request, connection)):
                        break
        self._connections.discard(connection)

    def _answer(self, exchange):
        with self._lock:
            responder = self._script.popleft() if self._script else self.default
            self.requests.append(exchange.request)
        try:
            responder(exchange)
        except OSError:
            exchange.request.abandoned = True
            return False
        except Exception as error:
            self._errors.append(error)
            return False
        return exchange.open


class _Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 4096


USAGE = {"prompt_tokens": 10, "completion_tokens": 20, "total_tokens": 30}
_IDENTITY = {"id": "chatcmpl-fake", "created": 1700000000, "model": "gpt-4o-mini"}


def completion(content, finish_reason="stop", usage=USAGE, **message):
    """A chat completion. Other keywords, such as tool_calls, are fields of its message."""
    message = {"role": "assistant", "content": content, **message}
    choices = [{"index": 0, "message": message, "finish_reason": finish_reason}]
    return _IDENTITY | {"object": "chat.completion", "choices": choices, "usage": usage}


def stream_chunks(content, finish_reason="stop", usage=None):
    """The events of a whole stream: the role, each word, the finish, any usage, and "[DONE]"."""
    chunk = _IDENTITY | {"object": "chat.completion.chunk"}
    words = re.findall(r"\s*\S+|\s+", content)
    deltas = [{"role": "assistant"}, *({"content": word} for word in words), {}]
    events = [
        chunk
        | {"choices": [{"index": 0, "delta": d, "finish_reason": None if d else finish_reason}]}
        for d in deltas
    ]
    if usage:
        events.append(chunk | {"choices": [], "usage": usage})
    return [*events, "[DONE]"]


def answers(content=None, finish_reason="stop", usage=USAGE):
    """A proper answer, streamed if asked. `content` may be a function of the prompt.

    With none, each prompt gets a text of its own, which does not repeat the prompt.
    """

    def respond(exchange):
        if "/chat/completions" not in exchange.request.target:
            exchange.respond({"object": "list", "data": []})
            return
        request, prompt = exchange.request.json(), exchange.request.prompt
        text = _text_for(prompt) if content is None else content
        text = text(prompt) if callable(text) else text
        if request.get("stream"):
            counted = (request.get("stream_options") or {}).get("include_usage")
            streams(*stream_chunks(text, finish_reason, usage if counted else None))(exchange)
        else:
            exchange.respond(completion(text, finish_reason, usage))

    return respond


def _text_for(prompt):
    words = "amber birch coral delta ember fjord grove heron iris jade kelp lark moss oak pine reed"
    digits = hashlib.sha256(repr(prompt).encode()).hexdigest()[:8]
    return " ".join(words.split()[int(digit, 16)] for digit in digits).capitalize() + "."


def responds(body, status=200, headers=None):
    return lambda exchange: exchange.respond(body, status, headers)


def fails(status, message="It went wrong.", headers=None, code=None):
    error = {"message": message, "type": "fake_error", "param": None, "code": code}
    return responds({"error": error}, status, headers)


def streams(*steps, headers=None, end=True):
    """A stream. A step is an event's data, raw bytes, an Event to wait for, or a responder.

    Without `end`, the connection closes where the last chunk should have been.
    """

    def respond(exchange):
        exchange.start_stream(headers=headers)
        _play(exchange, steps, exchange.chunk)
        if end and exchange.open:
            exchange.end_stream()
        else:
            exchange.close()

    return respond


def sends(*steps):
    """Raw bytes, Events to wait for and responders, in turn. Then the connection closes."""

    def respond(exchange):
        _play(exchange, steps, exchange.send)
        exchange.close()

    return respond


def _play(exchange, steps, write):
    for step in steps:
        if isinstance(step, bytes):
            write(step)
        elif isinstance(step, threading.Event):
            exchange.wait(step)
        elif callable(step):
            step(exchange)
        else:
            exchange.event(step)


def held(gate, responder=None):
    """Waits for the threading.Event, and then answers."""
    return lambda exchange: _play(exchange, [gate, responder or answers()], exchange.send)


def hangs():
    """Says nothing until the caller hangs up."""
    return held(threading.Event())


def resets():
    return Exchange.reset
