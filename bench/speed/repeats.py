"""Exact hits, beside a plain cache and a server that does nothing."""

import contextlib
import socket
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from .chat_client import HEADERS, PATH, ChatClient, chat_body, host_and_port
from .programs import PROBE, BenchError, Server, mock, probe, proxy, run, running, server
from .table import Latency, Line
from .workload import Workload

PROMPT = "How do I reset my password?"
KILOBYTE_ANSWER = ("--completion-tokens", 120)
ROUNDS = 5  # Contenders take turns, so that a noisy spell does not fall on one of them.
CALLS = 5000

NGINX = """
daemon off; worker_processes auto; pid nginx.pid; error_log stderr error;
events {{}}
http {{
  access_log off; keepalive_requests 100000000; open_file_cache max=100;
  client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
  uwsgi_temp_path temp; scgi_temp_path temp;
  proxy_cache_path cache keys_zone=answers:1m;
  server {{
    listen {address} reuseport;
    location / {{
      proxy_pass http://{upstream}; proxy_http_version 1.1;
      proxy_cache answers; proxy_cache_methods POST; proxy_cache_valid 200 1h;
      proxy_cache_key $http_authorization$request_uri$request_body;
      proxy_ignore_headers Cache-Control;
    }}
  }}
}}
"""

WRK = """
wrk.method = "POST"
wrk.body = [==[{body}]==]
{headers}
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(50) / 1e6,
        latency:percentile(99) / 1e6, errors.status + errors.read + errors.write + errors.timeout)
end
"""


@contextlib.contextmanager
def nginx(upstream: Server, folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    folder.chmod(0o755)  # Started by root, its workers run as nobody.
    (folder / "nginx.conf").write_text(NGINX.format(address=address, upstream=upstream.http))
    with running("nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf"):
        for _ in range(500):
            with contextlib.suppress(OSError), socket.create_connection(host_and_port(address)):
                break
            time.sleep(0.01)
        yield address


def wrk(address: str, folder: Path) -> tuple[float, ...]:
    """Requests a second, p50 and p99."""
    headers = "\n".join(f'wrk.headers["{name}"] = "{value}"' for name, value in HEADERS.items())
    script = folder / "post.lua"
    script.write_text(WRK.format(body=chat_body(PROMPT), headers=headers))
    output = run("wrk", "-t1", "-c16", "-d2s", "-s", script, f"http://{address}{PATH}")
    *figures, errors = map(float, output.splitlines()[-1].split())
    if errors:
        raise BenchError(f"wrk saw {errors:.0f} errors")
    return tuple(figures)


def over_http(workload: Workload) -> Iterator[Line]:
    with contextlib.ExitStack() as stack:
        with mock(*KILOBYTE_ANSWER) as upstream:
            plain = stack.enter_context(nginx(upstream, workload.folder))
            addresses = (stack.enter_context(proxy(upstream)).http, plain)
            for address in addresses:
                with ChatClient(address) as client:
                    for _ in range(100):
                        client.ask(PROMPT)
        # The upstream is gone, so anything but a hit is an error.
        rounds = [[wrk(address, workload.folder) for address in addresses] for _ in range(ROUNDS)]
    (rate, *ours), (peer_rate, *theirs) = (
        [statistics.median(figure) for figure in zip(*runs, strict=True)]
        for runs in zip(*rounds, strict=True)
    )
    yield Line(
        "Exact hits over HTTP",
        f"{rate:,.0f} a second; {Latency(*ours)}",
        f"nginx: {peer_rate:,.0f} a second; {Latency(*theirs)}",
        f"{rate / peer_rate:.2f}× the rate",
        "at least 0.8×",
        rate >= 0.8 * peer_rate,
    )


def over_grpc(_: Workload) -> Iterator[Line]:
    hits: list[float] = []
    echoes: list[float] = []
    with mock(*KILOBYTE_ANSWER) as upstream, proxy(upstream) as reprise:
        with server(PROBE, "echo") as echo:
            probe("call", reprise.addresses["grpc"])
            for _round in range(ROUNDS):
                calls = probe("call", reprise.addresses["grpc"], "--calls", CALLS)
                if calls["exact_hits"] != [CALLS]:
                    raise BenchError("some gRPC calls were not exact hits")
                hits += calls["seconds"]
                echoes += probe("call", echo.addresses["grpc"], "--calls", CALLS)["seconds"]
    ours, theirs = Latency.of(hits), Latency.of(echoes)
    yield Line(
        "Exact hit over gRPC",
        str(ours),
        f"A bare echo: {theirs}",
        ours.ratios_to(theirs),
        "at most 1.3× at p50",
        ours.p50 <= 1.3 * theirs.p50,
    )
