"""The prompts that every contender gets, and a folder for scratch files."""

import functools
import json
import random
from collections.abc import Iterable
from pathlib import Path

from .programs import BenchError, probe
from .table import Latency

WARMING = 3000  # Prompts that fill a cache before it is timed.
TIMED = 1000
# Between requests, so that they find the server idle, as below saturation they would.
PAUSE_SECONDS = 0.01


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
        if len(prompts) < WARMING + TIMED:
            raise BenchError(f"--prompts {self.source} needs {WARMING + TIMED} different prompts")
        random.Random(1).shuffle(prompts)
        return prompts

    @property
    def warming(self) -> list[str]:
        return self.prompts[:WARMING]

    @property
    def timed(self) -> list[str]:
        return self.prompts[WARMING : WARMING + TIMED]

    def as_file(self, prompts: Iterable[str]) -> Path:
        """For a probe. The next call overwrites it."""
        path = self.folder / "prompts.txt"
        path.write_text("\n".join(prompts), encoding="utf-8")
        return path

    def embedding_alone(self, prompts: Iterable[str]) -> Latency:
        """At the pace of the requests that it is compared with."""
        pause = f"--pause={1000 * PAUSE_SECONDS:.0f}ms"
        return Latency.of(probe("embed", self.as_file(prompts), pause)["seconds"])
