"""The prompts that every contender gets, and a folder for scratch files."""

import functools
import json
import random
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .programs import BenchError

WARMING = 3000  # Prompts that fill a cache before it is timed.
TIMED = 1000  # At each pace.
NEEDED = WARMING + 2 * TIMED
CONNECTIONS = 16  # Where a row loads the proxy.


class Pace(NamedTuple):
    name: str
    pause_seconds: float


STEADY = Pace("back to back", 0)
# Each request finds the server asleep and the processor's caches cold, as light traffic does.
SPARSE = Pace("10 ms apart", 0.01)


class Workload:
    def __init__(self, source: Path, folder: Path) -> None:
        self.source = source
        self.folder = folder

    @functools.cached_property
    def prompts(self) -> list[str]:
        """Distinct, shuffled, and each on one line."""
        try:
            lines = self.source.read_text(encoding="utf-8-sig").split("\n")
            texts = [json.loads(line)["prompt"].strip() for line in lines if line.strip()]
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise BenchError(f"--prompts {self.source} must be JSON Lines: {error!r}") from error
        prompts = sorted({text for text in texts if text and text.isprintable()})
        if len(prompts) < NEEDED:
            raise BenchError(f"--prompts {self.source} needs {NEEDED} different prompts")
        random.Random(1).shuffle(prompts)
        return prompts

    @property
    def warming(self) -> list[str]:
        return self.prompts[:WARMING]

    @property
    def timed(self) -> list[str]:
        return self.prompts[WARMING : WARMING + TIMED]

    def paced(self) -> list[tuple[Pace, list[str]]]:
        """Each pace has prompts of its own, since a second asking would be a repeat."""
        return [(STEADY, self.timed), (SPARSE, self.prompts[WARMING + TIMED : NEEDED])]

    def as_file(self, prompts: Iterable[str]) -> Path:
        """For a probe. The next call overwrites it."""
        path = self.folder / "prompts.txt"
        path.write_text("\n".join(prompts), encoding="utf-8")
        return path
