"""Runs the built programs, and fails a test whose server crashed or upset a sanitizer."""

import os
import queue
import re
import signal
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

from .waiting import PATIENCE
from .wire import Endpoint, Metrics

ROOT = Path(__file__).resolve().parents[3]
BUILD = ROOT / os.environ.get("REPRISE_TEST_BUILD", "build")
_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


def shared_data(name):
    """The path of a public data set kept beside the checkout. Skips the test without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs the data set {name}")
    return path


def _environment(extra):
    """The caller's own settings, credentials and proxies never reach a program under test."""
    unwanted = re.compile(r"REPRISE_.*|OPENAI_.*|.*_proxy", re.IGNORECASE)
    return {k: v for k, v in os.environ.items() if not unwanted.fullmatch(k)} | (extra or {})


def run(*arguments, env=None, **options):
    """Runs `reprise ARGUMENTS` to its end, and returns the CompletedProcess, as text."""
    result = subprocess.run(
        [BUILD / "reprise", *map(str, arguments)],
        env=_environment(env),
        capture_output=True,
        check=False,
        **{"text": True, "timeout": 5 * PATIENCE, **options},
    )
    assert result.returncode >= 0, f"killed by signal {-result.returncode}:\n{result.stderr}"
    assert not _SANITIZER_REPORT.search(str(result.stderr)), result.stderr
    return result


class Process:
    """A running program that announces its listeners, such as `reprise mock`."""

    def __init__(self, command, env=None, tls=None, **options):
        self._folder = tempfile.TemporaryDirectory(prefix="reprise-log-")
        self._log = Path(self._folder.name) / "stderr"
        self._final_log = None
        self._lines = queue.Queue()
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                list(map(str, command)),
                env=_environment(env),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                **options,
            )
        self.pid = self.process.pid
        threading.Thread(target=self._collect_lines, daemon=True).start()
        try:
            ready = self._await_line(r"reprise (mock )?ready .*")
        except BaseException:
            self.kill()
            raise
        self.addresses = dict(re.findall(r"(\w+)=(\S+)", ready))
        self.http = Endpoint(self.addresses["http"], tls)
        self.chat = self.http.chat
        self.send_chat = self.http.send_chat

    @property
    def base_url(self):
        """For an OpenAI client, or for another server's --upstream."""
        return f"{self.http.url}/v1"

    @property
    def log(self):
        """Standard error so far."""
        if self._final_log is not None:
            return self._final_log
        return self._log.read_text(errors="replace")

    def status(self, field):
        """A number from /proc/PID/status, such as "Threads" or "VmRSS". Sizes are in bytes."""
        text = Path(f"/proc/{self.pid}/status").read_text()
        number, unit = re.search(rf"^{field}:\s+(\d+)( kB)?", text, re.MULTILINE).groups()
        return int(number) * (1024 if unit else 1)

    def terminate(self):
        """Sends SIGTERM and does not wait. Follow it with `wait`."""
        self.process.terminate()

    def wait(self, expected=0):
        """Waits for the exit, which must be clean."""
        if self._final_log is not None:
            return
        try:
            code = self.process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
            code = "no exit at all"
        self._final_log = self.log
        self._folder.cleanup()
        self.process.stdin.close()
        assert not _SANITIZER_REPORT.search(self.log), self.log
        assert expected in (code, None), f"the server ended with {code}:\n{self.log}"

    def stop(self):
        self.terminate()
        self.wait()

    def kill(self):
        """As `kill -9`."""
        running = self.process.poll() is None
        self.process.kill()
        self.wait(-signal.SIGKILL if running else None)

    def _collect_lines(self):
        with self.process.stdout as lines:
            for line in lines:
                self._lines.put(line.rstrip("\n"))
        self._lines.put(None)

    def _await_line(self, pattern):
        while (line := self._lines.get(timeout=PATIENCE)) is not None:
            if re.fullmatch(pattern, line):
                return line
        raise AssertionError(f"the server exited with {self.process.wait()}:\n{self.log}")


class Server(Process):
    """A running `reprise serve`. `http` and `admin` are Endpoints, and `grpc` is HOST:PORT."""

    def __init__(self, command, env=None, tls=None, **options):
        super().__init__(command, env, tls, **options)
        self.admin = Endpoint(self.addresses["admin"], tls)
        self.grpc = self.addresses["grpc"]

    def metrics(self):
        reply = self.admin.get("/metrics")
        assert reply.status == 200, reply.text
        return Metrics(reply.text)

    def metric(self, name, /, **labels):
        return self.metrics()(name, **labels)

    def verb(self, name, *arguments, **options):
        """Runs a command-line verb, such as "ask", against this server."""
        return run(name, "--server", self.grpc, *arguments, **options)

    def advance(self, seconds):
        """Moves the clock of a clocked server."""
        self._tell(f"advance {seconds}")

    def drain(self):
        """Waits for the background work of a clocked server."""
        self._tell("drain")

    def _tell(self, line):
        assert "serve-clocked" in self.process.args, "start the server with clocked=True"
        print(line, file=self.process.stdin, flush=True)
        self._await_line("ok")


class Launcher:
    """Starts programs on ports of the system's choosing, and stops them all on leaving."""

    def __init__(self):
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._started:
            try:
                self._started.pop().stop()
            finally:
                self.__exit__()

    def serve(self, *flags, upstream="mock", clocked=False, **options):
        """Starts `reprise serve FLAGS`.

        `upstream` is a URL, "mock", anything with a `base_url`, or None to give no such flag.
        `options` are `env`, `tls` (the ssl.SSLContext to call it with), and those of Popen.
        """
        program = (
            [BUILD / "tests" / "reprise_clocked", "serve-clocked"]
            if clocked
            else [BUILD / "reprise", "serve"]
        )
        defaults = dict.fromkeys(("--grpc", "--http", "--admin"), "127.0.0.1:0")
        if upstream is not None:
            defaults["--upstream"] = getattr(upstream, "base_url", upstream)
        return self._keep(Server([*program, *_with_defaults(flags, defaults)], **options))

    def mock(self, *flags, **options):
        """Starts `reprise mock FLAGS`."""
        flags = _with_defaults(flags, {"--http": "127.0.0.1:0"})
        return self._keep(Process([BUILD / "reprise", "mock", *flags], **options))

    def _keep(self, process):
        self._started.append(process)
        return process


def _with_defaults(flags, defaults):
    given = {str(flag).partition("=")[0] for flag in flags}
    return [
        *flags,
        *(f"{name}={value}" for name, value in defaults.items() if name not in given),
    ]
