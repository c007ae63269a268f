"""An HTTP client that hides nothing: no retries, no proxies, no added headers."""

import http.client
import json
import re
import socket
import uuid
from dataclasses import dataclass

from .waiting import PATIENCE


def fresh_key():
    """A credential that no other test has used, and so an empty tenant."""
    return f"sk-test-{uuid.uuid4().hex}"


def chat_body(prompt, **fields):
    """A chat request. `prompt` is one user message's text, or a list of messages."""
    messages = [{"role": "user", "content": prompt}] if isinstance(prompt, str) else prompt
    return {"model": "gpt-4o-mini", "messages": messages, **fields}


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage  # Looked up in any case; None if absent.
    body: bytes
    whole: bool  # False if the connection broke before the body's end.

    @classmethod
    def read(cls, response):
        """Reads the rest of an http.client response."""
        pieces, whole = [], True
        try:
            while piece := response.read1(1 << 20):
                pieces.append(piece)
        except (http.client.IncompleteRead, ConnectionError):
            whole = False
        whole = whole and not response.length
        response.close()
        return cls(response.status, response.headers, b"".join(pieces), whole)

    @property
    def text(self):
        return self.body.decode()

    def json(self):
        return json.loads(self.body)

    @property
    def outcome(self):
        return self.headers["Reprise-Outcome"]

    @property
    def entry_id(self):
        return self.headers["Reprise-Entry-Id"]

    @property
    def error(self):
        return self.json()["error"]

    @property
    def events(self):
        """The data of each server-sent event, "[DONE]" included."""
        lines = self.body.splitlines()
        return [line[5:].decode().removeprefix(" ") for line in lines if line.startswith(b"data:")]

    @property
    def chunks(self):
        return [json.loads(event) for event in self.events if event != "[DONE]"]

    @property
    def content(self):
        """The first choice's text, streamed or not."""
        if self.headers.get_content_type() != "text/event-stream":
            return self.json()["choices"][0]["message"]["content"]
        choices = [choice for chunk in self.chunks for choice in chunk.get("choices", [])]
        return "".join(c["delta"].get("content") or "" for c in choices if c["index"] == 0)


def read_reply(connection, method="POST"):
    """Reads one response from a socket. It may read ahead, so it does not suit pipelining."""
    response = http.client.HTTPResponse(connection, method=method)
    response.begin()
    return Reply.read(response)


class Endpoint:
    """One HTTP listener. Each request gets a connection of its own, so threads can share it."""

    def __init__(self, address, tls=None):
        self.address = address
        host, _, port = address.rpartition(":")
        self.host = {"0.0.0.0": "127.0.0.1", "[::]": "::1"}.get(host, host.strip("[]"))
        self.port = int(port)
        self.tls = tls  # An ssl.SSLContext, or None for plain HTTP.

    @property
    def url(self):
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.tls else 'http'}://{host}:{self.port}"

    def connect(self):
        """A socket, for tests that write their own bytes."""
        connection = socket.create_connection((self.host, self.port), timeout=PATIENCE)
        if self.tls:
            return self.tls.wrap_socket(connection, server_hostname=self.host)
        return connection

    def send(self, method, target, body=None, headers=None):
        """Sends a request and returns its http.client connection, with the response unread.

        A body that is not bytes goes as JSON.
        """
        headers = dict(headers or {})
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
            headers.setdefault("Content-Type", "application/json")
        connection = http.client.HTTPConnection(self.host, self.port)
        connection.sock = self.connect()
        names = {name.lower() for name in headers}
        connection.putrequest(method, target, skip_host="host" in names, skip_accept_encoding=True)
        if body is not None:
            connection.putheader("Content-Length", str(len(body)))
        for name, value in headers.items():
            connection.putheader(name, value)
        connection.endheaders(body)
        return connection

    def request(self, method, target, body=None, headers=None):
        connection = self.send(method, target, body, headers)
        try:
            return Reply.read(connection.getresponse())
        finally:
            connection.close()

    def get(self, target, headers=None):
        return self.request("GET", target, None, headers)

    def post(self, target, body, headers=None):
        return self.request("POST", target, body, headers)

    def chat(self, prompt, *, key="sk-test", headers=None, **fields):
        """Asks for a chat completion. Other keywords are fields of the request."""
        return self.request(*_chat_request(prompt, key, headers, fields))

    def send_chat(self, prompt, *, key="sk-test", headers=None, **fields):
        """As `chat`, but returns the connection: call its getresponse(), or close() it."""
        return self.send(*_chat_request(prompt, key, headers, fields))


def _chat_request(prompt, key, headers, fields):
    credential = {"Authorization": f"Bearer {key}"} if key else {}
    body = chat_body(prompt, **fields)
    return "POST", "/v1/chat/completions", body, credential | (headers or {})


class Metrics:
    """One scrape. `metrics("requests_total", outcome="miss")` sums the series that match."""

    def __init__(self, text):
        self.text = text
        self.samples = [
            (name, dict(re.findall(r'(\w+)="((?:[^"\\]|\\.)*)"', labels)), float(value))
            for name, labels, value in re.findall(r"^(\w+)(\{.*\})? (\S+)$", text, re.MULTILINE)
        ]

    def __call__(self, name, /, **labels):
        values = [
            value
            for found, found_labels, value in self.samples
            if found in (name, f"reprise_{name}") and labels.items() <= found_labels.items()
        ]
        assert values, f"no series {name} {labels}"
        return sum(values)
