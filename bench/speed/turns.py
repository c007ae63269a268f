"""Times contenders in turns, so that a noisy spell falls on all of them alike."""

import time
from collections.abc import Callable
from typing import NamedTuple

from .programs import BenchError
from .table import Latency
from .workload import Pace

TURN = 40  # Prompts. Enough for a contender to warm up, and over before the noise has changed.
REST_SECONDS = 0.2  # Before a turn, for the last contender's background threads to fall quiet.


class Timed(NamedTuple):
    outcome: str
    seconds: float


Contender = Callable[[str], Timed]


def take_turns(prompts: list[str], pace: Pace, *contenders: Contender) -> list[list[Timed]]:
    """For each contender, its result for each prompt."""
    results: list[list[Timed]] = [[] for _ in contenders]
    for start in range(0, len(prompts), TURN):
        for contender, timings in zip(contenders, results, strict=True):
            time.sleep(REST_SECONDS)
            for prompt in prompts[start : start + TURN]:
                if pace.pause_seconds:
                    time.sleep(pace.pause_seconds)
                timings.append(contender(prompt))
    return results


def latencies(outcome: str, first: list[Timed], *others: list[Timed]) -> list[Latency]:
    """Each contender's, over the prompts for which the first had this outcome."""
    chosen = [n for n, timed in enumerate(first) if timed.outcome == outcome]
    if len(chosen) < 100:
        raise BenchError(f"only {len(chosen)} of {len(first)} requests were {outcome}")
    return [Latency.of([timings[n].seconds for n in chosen]) for timings in (first, *others)]
