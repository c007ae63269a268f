"""What a new prompt costs: its embedding, a semantic hit, and the delay before a miss."""

import contextlib
import os
import statistics
import time
from collections.abc import Iterator

from .chat_client import ChatClient, Timed, having
from .programs import mock, probe, proxy
from .table import Latency, Line, duration
from .workload import PAUSE_SECONDS, Workload


def ask_each(client: ChatClient, prompts: list[str], stream: bool = False) -> list[Timed]:
    timings = []
    for prompt in prompts:
        time.sleep(PAUSE_SECONDS)
        timings.append(client.ask(prompt, stream))
    return timings


def semantic_hit(workload: Workload) -> Iterator[Line]:
    from .gptcache_peer import time_hits

    with mock("--answers", workload.source) as upstream, proxy(upstream) as reprise:
        with ChatClient(reprise.http) as client:
            for prompt in workload.warming:
                client.ask(prompt)
            hits = having("semantic", ask_each(client, workload.timed))
    ours = Latency.of([hit.seconds for hit in hits])
    for padded, theirs in time_hits(workload).items():
        name = "GPTCache" if padded else "GPTCache without its padding"
        yield Line(
            "Semantic hit over HTTP",
            str(ours),
            f"{name}: {theirs}",
            f"faster by {theirs.ratios_to(ours)}",
            "at least 10× at p50" if padded else "",
            theirs.p50 >= 10 * ours.p50 if padded else None,
        )


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def embedding(workload: Workload) -> Iterator[Line]:
    from .onnx_peer import OnnxEmbedder

    prompts = workload.timed
    exact = OnnxEmbedder(workload.folder, int8=False, threads=1)
    peer = OnnxEmbedder(workload.folder, int8=True, threads=1)
    peer_cosines = [float(peer(prompt) @ exact(prompt)) for prompt in prompts]
    peer_seconds = []
    with one_core():
        for prompt in prompts:
            started = time.perf_counter()
            peer(prompt)
            peer_seconds.append(time.perf_counter() - started)
        measured = probe("embed", workload.as_file(prompts), "--compare")
    ours, theirs = Latency.of(measured["seconds"]), Latency.of(peer_seconds)
    yield Line(
        "Embedding on one core",
        str(ours),
        f"ONNX Runtime in int8: {theirs}",
        ours.ratios_to(theirs),
        "at most 1× at p50",
        ours.p50 <= theirs.p50,
    )

    def spread(cosines: list[float]) -> str:
        return f"mean {statistics.mean(cosines):.4f}, least {min(cosines):.4f}"

    yield Line(
        "Its cosine to fp32",
        spread(measured["cosines"]),
        f"ONNX Runtime in int8: {spread(peer_cosines)}",
        target="at least 0.99",
        met=min(measured["cosines"]) >= 0.99,
    )


def first_token_of_miss(workload: Workload) -> Iterator[Line]:
    with mock("--token-latency", "1ms", "--completion-tokens", 5) as upstream:
        with proxy(upstream) as reprise, ChatClient(reprise.http) as client:
            misses = having("miss", ask_each(client, workload.timed, stream=True))
        prompts = [miss.prompt for miss in misses]
        with ChatClient(upstream.http) as client:
            direct = Latency.of([t.seconds for t in ask_each(client, prompts, stream=True)])
    ours = Latency.of([miss.seconds for miss in misses])
    alone = workload.embedding_alone(prompts)
    beyond = ours.p50 - direct.p50 - alone.p50
    yield Line(
        "First token of a miss",
        str(ours),
        f"No proxy: {direct}. Embedding: {alone}",
        f"the embedding plus {duration(beyond)} at p50",
        "the embedding plus 0.5 ms",
        beyond <= 0.5e-3,
    )
