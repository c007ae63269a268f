"""The lines of the result table, in Markdown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

HEADER = "| What | Reprise | Compared with | Result | Target | Met |\n|---|---|---|---|---|---|"


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[math.ceil(share * len(values)) - 1]


@dataclass(frozen=True)
class Latency:
    """In seconds."""

    p50: float
    p99: float

    @staticmethod
    def of(seconds: Sequence[float]) -> "Latency":
        return Latency(percentile(seconds, 0.5), percentile(seconds, 0.99))

    def __str__(self) -> str:
        return f"p50 {duration(self.p50)}, p99 {duration(self.p99)}"

    def ratios_to(self, other: "Latency") -> str:
        return f"{self.p50 / other.p50:.2f}× at p50, {self.p99 / other.p99:.2f}× at p99"


def duration(seconds: float) -> str:
    if abs(seconds) < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.3g} ms" if abs(seconds) < 1 else f"{seconds:.2f} s"


def mebibytes(size: float) -> str:
    return f"{size / 2**20:.0f} MiB"


@dataclass(frozen=True)
class Line:
    what: str
    ours: str
    peer: str = ""
    result: str = ""
    target: str = ""
    met: bool | None = None  # None for a line that has no target.

    def __str__(self) -> str:
        met = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {' | '.join((self.what, self.ours, self.peer, self.result, self.target, met))} |"
