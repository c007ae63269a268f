"""Measures Reprise beside its peers, and prints a table of ratios. See docs/speed.md."""

import argparse
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from . import embedding, formats, repeats, rewordings, scale, streams
from .programs import ROOT, BenchError
from .table import HEADER, Line
from .workload import Workload

ROWS: dict[str, Callable[[Workload], Iterator[Line]]] = {
    "exact-http": repeats.over_http,
    "formats": formats.exact_hits,
    "exact-grpc": repeats.over_grpc,
    "semantic": rewordings.semantic_hit,
    "embed": embedding.on_one_core,
    "crowded": scale.crowded_scope,
    "recall": scale.recall,
    "miss": rewordings.first_token_of_miss,
    "busy": rewordings.under_load,
    "plan": scale.planning,
    "streams": streams.slow_streams,
    "start": scale.start,
}


def hardware() -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = named[1] if named else platform.machine()
    return f"{len(os.sched_getaffinity(0))} cores of {processor}, load {os.getloadavg()[0]:.1f}"


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default all")
    parser.add_argument(
        "--prompts",
        type=Path,
        default=ROOT.parent / "shared/data/banking77.jsonl",
        help="JSON Lines with prompt and group, 5,000 different prompts or more; default Banking77",
    )
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"no row is called {unknown[0]}; choose from {', '.join(ROWS)}")

    try:
        with tempfile.TemporaryDirectory(prefix="reprise-bench-") as folder:
            workload = Workload(options.prompts, Path(folder))
            print(f"{hardware()}\n\n{HEADER}", flush=True)
            for row in options.rows or ROWS:
                for line in ROWS[row](workload):
                    print(line, flush=True)
    except (BenchError, OSError) as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
