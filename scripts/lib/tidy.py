"""Runs clang-tidy over C++ files, skipping those that have passed before.

A pass is remembered under a digest of all that could change it: the tool, its settings, the
libraries' versions, the compile command, and the source with every project header that it reaches.
No path enters the digest, so all checkouts on a machine share their results.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
INCLUDE = re.compile(r'^\s*#\s*include\s+"([^"]+)"', re.MULTILINE)


@functools.cache
def included_by(file: Path) -> list[Path]:
    folders = (file.parent, ROOT, BUILD / "proto")
    names = INCLUDE.findall(file.read_text(errors="replace"))
    return [folder / name for name in names for folder in folders if (folder / name).is_file()]


@functools.cache
def reached_from(source: Path) -> frozenset[Path]:
    reached = {source}
    pending = [source]
    while pending:
        fresh = set(included_by(pending.pop())) - reached
        reached |= fresh
        pending.extend(fresh)
    return frozenset(reached)


def sources_for(files: list[Path], compiled: list[Path]) -> list[Path]:
    """A header is checked through a source that includes it: its own, if it has one."""
    chosen = [file for file in files if file in compiled]
    for header in (file for file in files if file.suffix == ".h"):
        if not any(header in reached_from(source) for source in chosen):
            users = [source for source in compiled if header in reached_from(source)]
            users.sort(key=lambda user: (user.stem != header.stem, len(reached_from(user))))
            chosen += users[:1]
    return chosen


def fingerprint(source: Path, command: str, environment: str) -> str:
    digest = hashlib.sha256(environment.encode())
    digest.update(command.replace(str(ROOT), "").encode())
    for file in [ROOT / ".clang-tidy", *sorted(reached_from(source))]:
        digest.update(hashlib.sha256(file.read_bytes()).digest())
    return digest.hexdigest()


def check(source: Path, stamp: Path) -> bool:
    result = subprocess.run(
        ["clang-tidy", "--quiet", "-p", BUILD, source], capture_output=True, text=True, check=False
    )
    if result.returncode == 0:
        stamp.touch()
    else:
        print((result.stdout or result.stderr).replace(f"{ROOT}/", ""), end="", flush=True)
    return result.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True, help="where passes are remembered")
    parser.add_argument("--environment", required=True, help="versions of the tool and libraries")
    parser.add_argument("files", type=Path, nargs="+")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)

    database = json.loads((BUILD / "compile_commands.json").read_text())
    commands = {Path(entry["file"]).resolve(): entry["command"] for entry in database}
    compiled = [source for source in commands if BUILD not in source.parents]
    sources = sources_for([file.resolve() for file in options.files], compiled)
    stamps = {s: options.cache / fingerprint(s, commands[s], options.environment) for s in sources}
    unchecked = {source: stamp for source, stamp in stamps.items() if not stamp.exists()}

    print(f"clang-tidy: {len(unchecked)} of {len(sources)} files have changed", flush=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        passed = list(pool.map(check, unchecked.keys(), unchecked.values()))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
