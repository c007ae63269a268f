"""Exact hits, beside a plain cache and a server that does nothing."""

import contextlib
import socket
import statistics
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from .chat_client import HEADERS, KEY, PATH, ChatClient, chat_body, host_and_port
from .programs import PROBE, BenchError, Server, mock, probe, proxy, run, running, server
from .table import Latency, Line
from .workload import CONNECTIONS, Workload

PROMPT = "How do I reset my password?"
BODY = chat_body(PROMPT)
KILOBYTE_ANSWER = ("--completion-tokens", 120)
ROUNDS = 5  # Contenders take turns, so that a noisy spell does not fall on one of them.
START_SECONDS = 120
SERIAL = "SERIAL"  # In a body, wrk replaces this by a new number for each request.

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

LITELLM = """
model_list:
  - model_name: gpt-4o-mini
    litellm_params: {{model: openai/gpt-4o-mini, api_base: "http://{upstream}/v1", api_key: {key}}}
general_settings: {{master_key: {key}}}
litellm_settings: {{cache: true, cache_params: {{type: local, ttl: 3600}}}}
"""
# What it would otherwise fetch from the internet.
LITELLM_DOWNLOADS = (
    "ANTHROPIC_BETA_HEADERS",
    "AUTOROUTER_PRESETS",
    "BLOG_POSTS",
    "MODEL_COST_MAP",
    "POLICY_TEMPLATES",
)

WRK = """
wrk.method = "POST"
wrk.body = [==[{body}]==]
{headers}
if wrk.body:find("{serial}") then
  local count = os.time() * 1e6
  function request()
    count = count + 1
    return wrk.format(nil, nil, nil, (wrk.body:gsub("{serial}", string.format("%.0f", count))))
  end
end
function done(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(50) / 1e6,
        latency:percentile(99) / 1e6, errors.status + errors.read + errors.write + errors.timeout)
end
"""


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return f"127.0.0.1:{free.getsockname()[1]}"


@contextlib.contextmanager
def listening(address: str, *command: object) -> Iterator[str]:
    give_up = time.monotonic() + START_SECONDS
    with running(*command, quiet=True) as process:
        while process.poll() is None and time.monotonic() < give_up:
            with contextlib.suppress(OSError), socket.create_connection(host_and_port(address)):
                break
            time.sleep(0.05)
        else:
            raise BenchError(f"this did not start: {' '.join(map(str, command))}")
        yield address


def nginx(upstream: Server, folder: Path) -> contextlib.AbstractContextManager[str]:
    address = free_address()
    folder.chmod(0o755)  # Started by root, its workers run as nobody.
    (folder / "nginx.conf").write_text(NGINX.format(address=address, upstream=upstream.http))
    return listening(address, "nginx", "-e", "stderr", "-p", folder, "-c", "nginx.conf")


def litellm(upstream: Server, folder: Path) -> contextlib.AbstractContextManager[str]:
    address = free_address()
    host, port = host_and_port(address)
    settings = folder / "litellm.yaml"
    settings.write_text(LITELLM.format(upstream=upstream.http, key=KEY))
    offline = (f"LITELLM_LOCAL_{name}=True" for name in LITELLM_DOWNLOADS)
    flags = ("--telemetry=False", f"--config={settings}", f"--host={host}", f"--port={port}")
    return listening(address, "env", *offline, "litellm", *flags)


class Load(NamedTuple):
    rate: float  # Requests a second.
    p50: float
    p99: float

    def __str__(self) -> str:
        return f"{self.rate:,.0f} a second; {Latency(self.p50, self.p99)}"


def median(loads: Iterable[Load]) -> Load:
    return Load(*map(statistics.median, zip(*loads, strict=True)))


def wrk(address: str, folder: Path, path: str = PATH, body: str = BODY) -> Load:
    time.sleep(0.5)  # The last contender may still be working off its queue.
    headers = "\n".join(f'wrk.headers["{name}"] = "{value}"' for name, value in HEADERS.items())
    script = folder / "post.lua"
    script.write_text(WRK.format(body=body, headers=headers, serial=SERIAL))
    output = run("wrk", "-t1", f"-c{CONNECTIONS}", "-d2s", "-s", script, f"http://{address}{path}")
    *figures, errors = map(float, output.splitlines()[-1].split())
    if errors:
        raise BenchError(f"wrk saw {errors:.0f} errors")
    return Load(*figures)


def over_http(workload: Workload) -> Iterator[Line]:
    with contextlib.ExitStack() as stack:
        with mock(*KILOBYTE_ANSWER) as upstream:
            addresses = [stack.enter_context(proxy(upstream)).http]
            addresses += (
                stack.enter_context(p(upstream, workload.folder)) for p in (nginx, litellm)
            )
            for address in addresses:
                with ChatClient(address) as client:
                    for _ in range(100):
                        client.ask(PROMPT)
        # The upstream is gone, so anything but a hit is an error.
        rounds = [[wrk(address, workload.folder) for address in addresses] for _ in range(ROUNDS)]
    ours, plain, gateway = map(median, zip(*rounds, strict=True))
    yield Line(
        "Exact hits over HTTP",
        str(ours),
        f"nginx: {plain}",
        f"{ours.rate / plain.rate:.2f}× the rate",
        "at least 0.85×",
        ours.rate >= 0.85 * plain.rate,
    )
    yield Line("", "", f"LiteLLM: {gateway}", f"{ours.rate / gateway.rate:.0f}× the rate")


def over_grpc(_: Workload) -> Iterator[Line]:
    hits: list[float] = []
    echoes: list[float] = []
    # Each round has new processes, whose threads may settle differently on the cores.
    for _round in range(ROUNDS):
        with (
            mock(*KILOBYTE_ANSWER) as upstream,
            proxy(upstream) as reprise,
            server(PROBE, "echo") as echo,
        ):
            calls = probe("call", reprise.addresses["grpc"], echo.addresses["grpc"])
        hits += calls["hits"]
        echoes += calls["echoes"]
    if len(hits) < 0.99 * len(echoes):
        raise BenchError("the gRPC calls were not exact hits")
    ours, theirs = Latency.of(hits), Latency.of(echoes)
    yield Line(
        "Exact hit over gRPC",
        str(ours),
        f"A bare echo: {theirs}",
        ours.ratios_to(theirs),
        "at most 1.3× at p50",
        ours.p50 <= 1.3 * theirs.p50,
    )
