"""A large cache and an empty one: search, planning, memory and starting."""

import contextlib
import functools
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from . import embedding
from .chat_client import ChatClient, ask_on_new_connection
from .programs import PROBE, BenchError, Server, mock, probe, proxy
from .steps import Steps
from .table import Latency, Line, duration, mebibytes
from .turns import Contender, latencies, take_turns
from .workload import CONNECTIONS, Pace, Workload

CROWD = 100_000
REPEATED = "What is the capital of Peru?"
PROMPTS_PER_SCOPE = 250  # When planning. Larger scopes only take longer to fill.
PLAN_PATIENCE_SECONDS = 120
STARTS = 7


@contextlib.contextmanager
def crowded(
    workload: Workload, *, prompts: int, entries: int, scopes: int, capacity: int
) -> Iterator[tuple[Server, int]]:
    """A proxy filled by bench/speed/probe/serve_command.cc, and how much that made it grow."""
    flags = {
        "crowd-prompts": prompts,
        "crowd-entries": entries,
        "crowd-scopes": scopes,
        "capacity": capacity,
        "max-memory": "8GiB",
    }
    settings = (f"--{name}={value}" for name, value in flags.items())
    with (
        mock("--answers", workload.source) as upstream,
        proxy(upstream, *settings, program=PROBE) as reprise,
    ):

        def take_step() -> None:
            reprise.write_line()
            if (status := reprise.read_line()) != "OK":
                raise BenchError(f"filling the cache failed: {status}")

        with ChatClient(reprise.http) as client:
            client.ask_each([REPEATED, *workload.warming])
        take_step()
        before = reprise.resident_bytes()
        take_step()
        if reprise.metric("remembered_prompts") < prompts:
            raise BenchError("the cache did not remember every prompt")
        yield reprise, reprise.resident_bytes() - before


def crowded_hits(reprise: Server, embed: Contender, pace: Pace, prompts: list[str]) -> list[Line]:
    steps = Steps(reprise)
    with ChatClient(reprise.http) as client:
        results = take_turns(prompts, pace, client.ask, embed, lambda _: client.ask(REPEATED))
    ours, alone, exact = latencies("semantic", *results)
    miss, miss_alone, _ = latencies("miss", *results)
    return [
        Line(
            f"Semantic hit over HTTP among {CROWD:,} prompts, {pace.name}",
            str(ours),
            f"The embedding alone: {alone}",
            ours.ratios_to(alone),
            "at most 1.3× at p50",
            ours.p50 <= 1.3 * alone.p50,
        ),
        Line("", steps.means(), f"An exact hit: {exact}"),
        Line("", f"A miss, from an instant upstream: {miss}", f"Its embedding alone: {miss_alone}"),
    ]


def crowded_scope(workload: Workload) -> Iterator[Line]:
    filling = crowded(workload, prompts=CROWD, entries=0, scopes=1, capacity=CROWD)
    with filling as (reprise, grown), embedding.alone(workload) as embed:
        for pace, prompts in workload.paced():
            yield from crowded_hits(reprise, embed, pace, prompts)
    each = grown / CROWD - statistics.mean(len(prompt.encode()) for prompt in workload.warming)
    yield Line(
        "Resident memory for each, beyond its text",
        f"{each / 1000:.2f} kB",
        target="at most 2.5 kB",
        met=each <= 2500,
    )


def recall(workload: Workload) -> Iterator[Line]:
    series = probe("recall", workload.as_file(workload.warming + workload.timed), "--size", CROWD)
    for name, what in (("fresh", f"among {CROWD:,}"), ("churned", "after replacing them all")):
        found = statistics.mean(series[f"{name}_nearest"])
        neighbours = statistics.mean(series[f"{name}_neighbours"])
        yield Line(
            f"Finding the nearest {what}",
            str(Latency.of(series[f"{name}_seconds"])),
            "An exact scan",
            f"recall {found:.3f}; of the nearest 24, {neighbours:.3f}",
            "at least 0.98",
            found >= 0.98,
        )


def time_plan(workload: Workload, entries: int) -> tuple[float, Latency, Latency]:
    """The seconds that one plan takes, and the latency of exact hits before it and during it."""
    prompts = 5 * entries
    scopes = prompts // PROMPTS_PER_SCOPE
    timings: list[tuple[float, float]] = []
    # One entry too many, because there is no planning while there is room.
    filling = crowded(
        workload, prompts=prompts, entries=entries + 1, scopes=scopes, capacity=entries
    )
    with filling as (reprise, _), ChatClient(reprise.http) as client:
        give_up = time.perf_counter() + PLAN_PATIENCE_SECONDS
        while not (seconds := reprise.metric("planning_duration_seconds_sum")):
            if time.perf_counter() > give_up:
                raise BenchError("no plan was made")
            timings += ((time.perf_counter(), client.ask(REPEATED).seconds) for _ in range(500))
        began = time.perf_counter() - seconds
    before = Latency.of([latency for at, latency in timings if at < began])
    return seconds, before, Latency.of([latency for at, latency in timings if at >= began])


def planning(workload: Workload) -> Iterator[Line]:
    fifth, _, _ = time_plan(workload, CROWD // 5)
    seconds, before, during = time_plan(workload, CROWD)
    yield Line(
        f"Planning {CROWD:,} entries from {5 * CROWD:,} prompts",
        duration(seconds),
        f"A fifth of each: {duration(fifth)}",
        f"{seconds / fifth:.1f}× for 5× the size",
        "at most 5 s",
        seconds <= 5,
    )
    yield Line(
        "Exact hits meanwhile",
        str(during),
        f"Before: {before}",
        during.ratios_to(before),
        "at most 2× at p99",
        during.p99 <= 2 * before.p99,
    )


def start(workload: Workload) -> Iterator[Line]:
    seconds = []
    with mock() as upstream:
        for _ in range(STARTS):
            with proxy(upstream) as reprise:
                seconds.append(reprise.seconds_to_ready)
        with proxy(upstream) as reprise, ThreadPoolExecutor(CONNECTIONS) as pool:
            idle = reprise.resident_bytes()
            # Many prompts of every length at once, so that the embedder makes all that it keeps.
            words = " ".join(workload.timed).split()
            shares = (
                [" ".join(words[n + shift : 2 * n + shift]) for n in range(1, 220)]
                for shift in range(CONNECTIONS)
            )
            list(pool.map(functools.partial(ask_on_new_connection, reprise.http), shares))
            used = reprise.resident_bytes()
    yield Line(
        "Ready when empty",
        f"p50 {duration(statistics.median(seconds))}, slowest {duration(max(seconds))}",
        target="within 1 s",
        met=max(seconds) <= 1,
    )
    yield Line(
        "Resident memory when idle",
        f"{mebibytes(idle)}; {mebibytes(used)} after a load of prompts of every length",
        target="at most 250 MiB",
        met=used <= 250 * 2**20,
    )
