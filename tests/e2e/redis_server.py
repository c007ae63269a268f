"""A real redis-server for one test, and a link to it that the test can cut."""

import shutil
import socket
import subprocess
import threading
from contextlib import suppress

import pytest

from harness import wait_for


class RedisServer:
    """Its port stays the same through `stop` and `start`, and its data does not."""

    def __init__(self, folder, *flags, tls=False):
        if not shutil.which("redis-server"):
            pytest.skip("needs redis-server")
        # Bound and never listening, this keeps the port ours while Redis is down.
        self._reservation = socket.socket()
        self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reservation.bind(("127.0.0.1", 0))
        self.port = self._reservation.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self.port}"
        ports = ["--port", 0, "--tls-port", self.port] if tls else ["--port", self.port]
        common = ["--bind", "127.0.0.1", "--save", "", "--dir", folder, "--logfile", "redis.log"]
        self._command = list(map(str, ["redis-server", *common, *ports, *flags]))
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()
        self._reservation.close()

    def start(self):
        self.process = subprocess.Popen(self._command)
        wait_for(self._listening, "Redis")
        return self

    def stop(self):
        self.process.kill()
        self.process.wait()

    def call(self, *words):
        command = ["redis-cli", "-e", "-h", "127.0.0.1", "-p", self.port, "--raw", *words]
        return subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout

    def members(self, key):
        """Of a set. They may hold any bytes, so Redis writes them in hex."""
        script = """local members = redis.call('SMEMBERS', KEYS[1])
            for i, member in ipairs(members) do
              members[i] = member:gsub('.', function(c) return string.format('%02x', c:byte()) end)
            end
            return members"""
        return [bytes.fromhex(line) for line in self.call("EVAL", script, 1, key).decode().split()]

    def stream(self):
        return self.call("XRANGE", "reprise:changes", "-", "+")

    def stream_length(self):
        return int(self.call("XLEN", "reprise:changes"))

    def _listening(self):
        assert self.process.poll() is None, "redis-server exited"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Link:
    """Relays connections to Redis while `up`, and keeps all that is sent through it."""

    def __init__(self, redis):
        self._target = ("127.0.0.1", redis.port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        self.up = True
        self.sent = bytearray()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self.up = False
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=(near,), daemon=True).start()

    def _relay(self, near):
        with near, suppress(OSError), socket.create_connection(self._target) as far:
            back = threading.Thread(target=self._copy, args=(far, near, bytearray()), daemon=True)
            back.start()
            self._copy(near, far, self.sent)
            back.join()

    def _copy(self, source, sink, record):
        with suppress(OSError):
            while (data := source.recv(65536)) and self.up:
                record += data
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
