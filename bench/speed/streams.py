"""Many slow streams at once."""

import asyncio
import resource
import time
from collections.abc import Iterator

from .chat_client import STREAM_END, ChatClient, chat_request, host_and_port
from .programs import Server, mock, proxy
from .table import Latency, Line, mebibytes
from .workload import Workload

STREAMS = 2000
TOKENS = 20
OPENING_SECONDS = 4  # Half a stream's length, so that all are open together.
SLOW = ("--token-latency", "400ms", "--completion-tokens", TOKENS)
PATIENCE_SECONDS = 120


async def stream(address: str, prompt: str, delay: float) -> float | None:
    """How long the stream took, or None unless it came whole from the upstream."""
    await asyncio.sleep(delay)
    started = time.perf_counter()
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            reader, writer = await asyncio.open_connection(*host_and_port(address))
            writer.write(chat_request(prompt, stream=True))
            reply = await reader.readuntil(STREAM_END)
            writer.close()
    except (OSError, EOFError):
        return None
    return time.perf_counter() - started if reply.count(b'"content":') >= TOKENS else None


async def run_streams(server: Server, prompts: list[str]) -> tuple[list[float], int]:
    """The durations of the whole streams, and the most threads that the server had."""
    gap = OPENING_SECONDS / len(prompts)
    streams = asyncio.gather(*(stream(server.http, p, n * gap) for n, p in enumerate(prompts)))
    threads = 0
    while not streams.done():
        threads = max(threads, server.status("Threads"))
        await asyncio.sleep(0.1)
    return [seconds for seconds in await streams if seconds is not None], threads


def slow_streams(workload: Workload) -> Iterator[Line]:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    prompts = workload.warming[:STREAMS]
    with mock(*SLOW) as upstream, proxy(upstream) as reprise:
        direct, _ = asyncio.run(run_streams(upstream, prompts))
        with ChatClient(reprise.http) as client:
            client.ask("What is the capital of Peru?")  # From now on, each prompt is embedded.
        time.sleep(1)
        threads_before = reprise.status("Threads")
        whole, threads = asyncio.run(run_streams(reprise, prompts))
        peak = 1024 * reprise.status("VmHWM")
    yield Line(
        f"{STREAMS:,} slow streams at once",
        f"{Latency.of(whole)}; at most {mebibytes(peak)}" if whole else "",
        f"No proxy: {Latency.of(direct)}",
        f"{len(whole):,} whole; {threads} threads, and {threads_before} before",
        "all whole, no more threads",
        len(whole) == STREAMS and threads <= threads_before,
    )
