"""Threads and memory under many streams, huge requests and endless variety.

REPRISE_TEST_DISTINCT=1000000 with `pytest -s --timeout=0` runs the last test at full size.
"""

import contextlib
import json
import os
import resource
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import PATIENCE, Reply, chat_body, fresh_key, stream_chunks

MIB = 1 << 20
STREAMS = 2000
DISTINCT = int(os.environ.get("REPRISE_TEST_DISTINCT", "12000"))

pytestmark = pytest.mark.skipif(
    "REPRISE_TEST_SANITIZER" in os.environ, reason="a sanitizer distorts memory and speed"
)


def events(chunks):
    data = (chunk if chunk == "[DONE]" else json.dumps(chunk) for chunk in chunks)
    return "".join(f"data: {text}\n\n" for text in data).encode()


def test_thousands_of_streams_at_once_arrive_whole_on_the_same_threads(launch):
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    if most_files < 3 * STREAMS:
        pytest.skip(f"needs {3 * STREAMS} open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    with contextlib.ExitStack() as sockets:
        listener = sockets.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(PATIENCE)
        server = launch.serve(upstream=f"http://127.0.0.1:{listener.getsockname()[1]}/v1")
        threads = server.status("Threads")

        streams = []
        for number in range(STREAMS):
            client = server.send_chat("Count", key=fresh_key(), stream=True)
            sockets.callback(client.close)
            upstream = sockets.enter_context(listener.accept()[0])
            chunks = stream_chunks(f"Stream number {number}.")
            upstream.sendall(b"HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n")
            upstream.sendall(events(chunks[:2]))
            streams.append((client, upstream, chunks[2:]))
        responses = [client.getresponse() for client, _, _ in streams]
        assert server.status("Threads") < threads + 8  # Libraries start a few on first use.

        for _, upstream, rest in streams:
            upstream.sendall(events(rest))
            upstream.shutdown(socket.SHUT_WR)
        for number, reply in enumerate(map(Reply.read, responses)):
            assert (reply.whole, reply.content) == (True, f"Stream number {number}.")


@pytest.mark.parametrize("messages", [1, 20_000])
def test_memory_is_linear_in_the_size_of_a_request(launch, messages):
    server = launch.serve()
    assert server.chat("Hello").status == 200
    before = server.status("VmHWM")
    for size in (3 * MIB, 30 * MIB):
        message = {"role": "user", "content": "word " * (size // messages // 5)}
        assert server.chat([message] * messages).status == 200
        assert server.status("VmHWM") - before < 12 * size


# What differs in request number n: its prompt, its system prompt, and its credential.
VARIETY = {
    "prompts": lambda n: (n, 0, 0),
    "scopes": lambda n: (0, n, 0),
    "credentials": lambda n: (0, 0, n),
    "everything": lambda n: (n, n, n),
}


def flood(server, variety, numbers):
    """Pipelines the requests on one connection, and returns how many got a 200."""

    def request(number):
        prompt, system, key = variety(number)
        messages = [
            {"role": "system", "content": f"You serve shop {system}."},
            {"role": "user", "content": f"Where is order {prompt}?"},
        ]
        body = json.dumps(chat_body(messages))
        last = "Connection: close\r\n" if number == numbers[-1] else ""
        return (
            f"POST /v1/chat/completions HTTP/1.1\r\nHost: localhost\r\n{last}"
            f"Authorization: Bearer sk-{key}\r\nContent-Length: {len(body)}\r\n\r\n{body}"
        ).encode()

    def send_all():
        with connection.makefile("wb") as requests:
            requests.writelines(map(request, numbers))

    with server.http.connect() as connection, ThreadPoolExecutor() as pool:
        pool.submit(send_all)
        with connection.makefile("rb") as lines:
            return sum(line.endswith(b"HTTP/1.1 200 OK\r\n") for line in lines)


@pytest.mark.parametrize("kind", VARIETY)
def test_memory_stays_flat_however_much_is_distinct(launch, kind):
    limit, base = 4 * MIB, 64 * MIB
    server = launch.serve("--max-memory", limit)
    assert server.chat("Hello").status == 200
    start, grown = server.status("VmRSS"), []
    quarter = DISTINCT // 4
    for first in range(0, 4 * quarter, quarter):
        assert flood(server, VARIETY[kind], range(first, first + quarter)) == quarter
        assert server.metric("cache_bytes") <= limit
        grown.append(server.status("VmRSS") - start)
    print(f"{kind}: {start // MIB} MiB, and by quarters {[f'{g / MIB:+.1f}' for g in grown]}")
    assert max(grown) < limit + base
