"""Threads and memory under many streams, huge requests and endless variety.

For the full size, set REPRISE_TEST_DISTINCT=1000000 and REPRISE_TEST_CACHE_MIB=512, and run
pytest -s --timeout=0 -k everything FILE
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
DISTINCT = int(os.environ.get("REPRISE_TEST_DISTINCT", "1200"))
PARTS = ("prompt", "scope", "credential")
CACHE_BYTES = int(os.environ.get("REPRISE_TEST_CACHE_MIB", "1")) * MIB
# The embedder's memory grows with the number of processors.
BASE_BYTES = (300 + 25 * len(os.sched_getaffinity(0))) * MIB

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


def flood(server, numbers, distinct, header=""):
    """Pipelines one request for each number, which it puts in the parts named in `distinct`."""

    def request(number):
        prompt, scope, key = (number if part in distinct else 0 for part in PARTS)
        messages = [
            {"role": "system", "content": f"You serve shop {scope}."},
            {"role": "user", "content": f"Where is order {prompt}?"},
        ]
        body = json.dumps(chat_body(messages))
        last = "Connection: close\r\n" if number == numbers[-1] else ""
        return (
            f"POST /v1/chat/completions HTTP/1.1\r\nHost: localhost\r\n{header}{last}"
            f"Authorization: Bearer sk-{key}\r\nContent-Length: {len(body)}\r\n\r\n{body}"
        ).encode()

    def send_all():
        with connection.makefile("wb") as requests:
            requests.writelines(map(request, numbers))

    with server.http.connect() as connection, ThreadPoolExecutor() as pool:
        pool.submit(send_all)
        with connection.makefile("rb") as lines:
            assert sum(line.endswith(b"HTTP/1.1 200 OK\r\n") for line in lines) == len(numbers)


def memory_by_quarters(launch, count, distinct, header=""):
    server = launch.serve("--max-memory", CACHE_BYTES)
    resident = [server.status("VmRSS")]
    for quarter in range(4):
        flood(server, range(quarter * count // 4, (quarter + 1) * count // 4), distinct, header)
        assert server.metric("cache_bytes") <= CACHE_BYTES
        resident.append(server.status("VmRSS"))
    print(distinct, "MiB resident:", [round(size / MIB, 1) for size in resident])
    return resident


@pytest.mark.parametrize("part", PARTS)
def test_memory_stays_flat_however_many_are_distinct(launch, part):
    # Exact matching leaves the embedder out, whose working memory would hide a leak.
    count = 20_000
    *_, half_way, _, end = memory_by_quarters(launch, count, [part], "Reprise-Exact-Only: true\r\n")
    assert end - half_way < 250 * count / 2


@pytest.mark.parametrize("distinct", [PARTS[:1], PARTS], ids=["prompts", "everything"])
def test_memory_stays_within_the_limit_plus_a_base(launch, distinct):
    assert max(memory_by_quarters(launch, DISTINCT, distinct)) < CACHE_BYTES + BASE_BYTES
