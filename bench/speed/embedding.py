"""The default embedder with no proxy around it."""

import contextlib
import os
import statistics
import time
from collections.abc import Callable, Iterator

from .programs import PROBE, BenchError, running
from .table import Line
from .turns import Contender, Timed, latencies, take_turns
from .workload import STEADY, Workload


@contextlib.contextmanager
def _probe(*flags: str) -> Iterator[Callable[[str], list[float]]]:
    with running(PROBE, "embed", *flags) as process:

        def ask(prompt: str) -> list[float]:
            assert process.stdout
            print(prompt, file=process.stdin, flush=True)
            if not (reply := process.stdout.readline()):
                raise BenchError("the embedder stopped")
            return list(map(float, reply.split()[1:]))

        yield ask


@contextlib.contextmanager
def alone(workload: Workload) -> Iterator[Contender]:
    """In a process of its own, which times itself."""
    with _probe() as seconds_for:
        for prompt in workload.warming[:500]:
            seconds_for(prompt)
        yield lambda prompt: Timed("embedded", seconds_for(prompt)[0])


@contextlib.contextmanager
def _one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _spread(cosines: list[float]) -> str:
    return f"mean {statistics.mean(cosines):.4f}, least {min(cosines):.4f}"


def on_one_core(workload: Workload) -> Iterator[Line]:
    from .onnx_peer import OnnxEmbedder

    exact = OnnxEmbedder(workload.folder, int8=False, threads=1)
    peer = OnnxEmbedder(workload.folder, int8=True, threads=1)
    cosines, peer_cosines = [], []
    with _probe("--vectors") as vector_of:
        for prompt in workload.timed:
            truth = exact(prompt)
            cosines.append(float(truth @ vector_of(prompt)))
            peer_cosines.append(float(truth @ peer(prompt)))

    def time_peer(prompt: str) -> Timed:
        started = time.perf_counter()
        peer(prompt)
        return Timed("embedded", time.perf_counter() - started)

    with _one_core(), alone(workload) as embed:
        ours, theirs = latencies("embedded", *take_turns(workload.timed, STEADY, embed, time_peer))
    yield Line(
        "Embedding on one core",
        str(ours),
        f"ONNX Runtime in int8: {theirs}",
        ours.ratios_to(theirs),
        "at most 1× at p50",
        ours.p50 <= theirs.p50,
    )
    yield Line(
        "Its cosine to fp32",
        _spread(cosines),
        f"ONNX Runtime in int8: {_spread(peer_cosines)}",
        target="at least 0.99",
        met=min(cosines) >= 0.99,
    )
