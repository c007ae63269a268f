"""Starts the programs under test on loopback, and stops them."""

import contextlib
import os
import re
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
REPRISE = ROOT / "build/reprise"
PROBE = ROOT / "build/bench/speed/reprise_probe"
ANY_PORT = "127.0.0.1:0"
# The caller's own settings and proxies must not reach a contender.
ENVIRONMENT = {k: v for k, v in os.environ.items() if not re.match(r"(?i)REPRISE_|.*_proxy$", k)}


class BenchError(Exception):
    """The run did not measure what it was meant to."""


def run(*command: object) -> str:
    arguments = list(map(str, command))
    result = subprocess.run(arguments, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise BenchError(f"{Path(arguments[0]).name} failed: {result.stderr.strip()}")
    return result.stdout


def probe(*arguments: object) -> dict[str, list[float]]:
    lines = (line.split() for line in run(PROBE, *arguments).splitlines())
    return {name: list(map(float, values)) for name, *values in lines}


@contextlib.contextmanager
def running(*command: object, quiet: bool = False) -> Iterator[subprocess.Popen[str]]:
    pipe = subprocess.PIPE
    out, errors = (subprocess.DEVNULL, subprocess.DEVNULL) if quiet else (pipe, None)
    with subprocess.Popen(
        list(map(str, command)), env=ENVIRONMENT, stdin=pipe, stdout=out, stderr=errors, text=True
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


class Server:
    """A program that has printed its ready line."""

    def __init__(self, process: subprocess.Popen[str], started: float) -> None:
        self._process = process
        self.addresses = dict(re.findall(r"(\w+)=(\S+)", self.read_line()))
        self.seconds_to_ready = time.perf_counter() - started
        if not self.addresses:
            raise BenchError("a server did not start")

    @property
    def http(self) -> str:
        return str(self.addresses["http"])

    def read_line(self) -> str:
        assert self._process.stdout
        return self._process.stdout.readline().strip()

    def write_line(self) -> None:
        print(file=self._process.stdin, flush=True)

    def status(self, field: str) -> int:
        """From /proc/PID/status."""
        text = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(text.partition(f"\n{field}:")[2].split()[0])

    def resident_bytes(self) -> int:
        return 1024 * self.status("VmRSS")

    def metric(self, series: str) -> float:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self.addresses['admin']}/metrics") as reply:
            return float(reply.read().decode().partition(f"\nreprise_{series} ")[2].split()[0])


@contextlib.contextmanager
def server(*command: object) -> Iterator[Server]:
    started = time.perf_counter()
    with running(*command) as process:
        yield Server(process, started)


def mock(*flags: object) -> contextlib.AbstractContextManager[Server]:
    return server(REPRISE, "mock", "--http", ANY_PORT, *flags)


def proxy(
    upstream: Server, *flags: object, program: Path = REPRISE
) -> contextlib.AbstractContextManager[Server]:
    listeners = (f"--{name}={ANY_PORT}" for name in ("grpc", "http", "admin"))
    base_url = f"http://{upstream.http}/v1"
    return server(program, "serve", "--upstream", base_url, "--log-level=error", *listeners, *flags)
