"""The gRPC port itself: reflection, health, TLS, limits and shutdown."""

import json
import shutil
import subprocess
import threading

import grpc
import pytest
from grpc import StatusCode

from grpc_peer import Peer, failure
from harness import PATIENCE, answers, hangs, held, run, stream_chunks, streams, wait_for

SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"
SMALL_WINDOW = [("grpc.http2.bdp_probe", 0)]


@pytest.fixture
def grpcurl(mock_proxy):
    program = shutil.which("grpcurl") or pytest.skip("needs grpcurl")

    def call(*command, data=None):
        flags = ["-d", json.dumps(data)] if data else []
        return subprocess.run(
            [program, "-plaintext", *flags, mock_proxy.grpc, *command],
            capture_output=True,
            text=True,
            check=True,
            timeout=PATIENCE,
        ).stdout

    return call


def test_grpcurl_needs_no_proto_files(grpcurl):
    services = {"reprise.v1.Chat", "reprise.v1.Admin", "grpc.health.v1.Health"}
    assert services <= set(grpcurl("list").split())
    request = {"model": "m", "messages": [{"role": "user", "content": "Hello there"}]}
    assert '"OUTCOME_MISS"' in grpcurl("reprise.v1.Chat/Complete", data=request)
    assert '"OUTCOME_EXACT"' in grpcurl("reprise.v1.Chat/Stream", data=request)
    purged = grpcurl("reprise.v1.Admin/Purge", data={"selector": {"similar_to": "Hello there"}})
    assert json.loads(purged) == {"purged": "1"}
    for service in ["", "reprise.v1.Chat", "reprise.v1.Admin"]:
        health = grpcurl("grpc.health.v1.Health/Check", data={"service": service})
        assert json.loads(health) == {"status": "SERVING"}


def test_a_second_server_cannot_share_the_port(mock_proxy):
    free = ["--http", "127.0.0.1:0", "--admin", "127.0.0.1:0"]
    result = run("serve", "--upstream", "mock", "--grpc", mock_proxy.grpc, *free)
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1] == (
        f"reprise: --grpc: cannot listen on {mock_proxy.grpc}: Address already in use"
    )


def tls(certificates, identity=None):
    pair = (identity.key.read_bytes(), identity.cert.read_bytes()) if identity else ()
    return grpc.ssl_channel_credentials(certificates.ca.read_bytes(), *pair)


@pytest.mark.parametrize("mutual", [False, True])
def test_tls_admits_exactly_the_right_clients(launch, stubs, certificates, mutual):
    server = launch.serve(*certificates.flags(mutual))
    with Peer(
        stubs, server.grpc, tls(certificates, certificates.client if mutual else None)
    ) as peer:
        assert peer.complete("Hello").content
    refused = [None, tls(certificates), tls(certificates, certificates.stranger)]
    for credentials in refused if mutual else refused[:1]:
        with Peer(stubs, server.grpc, credentials) as peer:
            assert failure(peer.complete, "Hello").code() == StatusCode.UNAVAILABLE

    trust = ["--server-ca", certificates.ca]
    identity = ["--client-cert", certificates.client.cert, "--client-key", certificates.client.key]
    assert server.verb("stats", *trust, *identity).returncode == 0
    assert server.verb("stats", *trust).returncode == (1 if mutual else 0)
    for flags in [["--server-ca", certificates.stranger.cert], [*trust, *identity[:2]]]:
        result = server.verb("stats", *flags)
        assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)


def test_limits_refuse_with_resource_exhausted(launch, stubs, upstream):
    server = launch.serve("--max-body", "64KiB", "--max-pending", 1, upstream=upstream)
    with Peer(stubs, server.grpc) as peer:
        assert peer.complete("a" * 60_000).content
        assert failure(peer.complete, "a" * 70_000).code() == StatusCode.RESOURCE_EXHAUSTED

        gate = threading.Event()
        upstream.script(held(gate))
        first = peer.start("One")
        upstream.wait_for_calls(2)
        for call in [peer.complete, peer.stream]:
            assert failure(call, "Two").code() == StatusCode.RESOURCE_EXHAUSTED
        assert peer.outcome(peer.complete("a" * 60_000)) == "exact"
        gate.set()
        assert first.result().content


def test_metadata_has_the_limit_of_headers(stubs, mock_proxy):
    with Peer(stubs, mock_proxy.grpc) as peer:
        assert peer.complete("Hello", key="k" * 30_000).content
        # gRPC may close the connection before its refusal arrives.
        refusals = {StatusCode.RESOURCE_EXHAUSTED, StatusCode.UNAVAILABLE}
        assert failure(peer.complete, "Hello", key="k" * 100_000).code() in refusals


def test_a_request_may_be_larger_than_grpcs_usual_limit(stubs, proxy, upstream):
    with Peer(stubs, proxy.grpc) as peer:
        assert peer.complete("word " * 1_000_000).content


def test_a_client_that_stops_reading_holds_the_upstream_back_and_is_cut_off(
    launch, stubs, upstream
):
    event = stream_chunks("x" * 65_536)[1]
    upstream.script(streams(*[event] * 4096))  # 256 MiB, far more than any buffer on the way.
    server = launch.serve("--write-timeout", "1s", upstream=upstream)
    with Peer(stubs, server.grpc, options=SMALL_WINDOW) as peer:
        stream = peer.stream("Go on")
        upstream.wait_for_calls(1)
        wait_for(lambda: upstream.requests[0].abandoned)
        assert failure(lambda: stream).code() == StatusCode.CANCELLED


def test_a_long_stream_comes_whole_through_a_small_window(stubs, proxy, upstream, key):
    text = " ".join(f"{number:01000}" for number in range(2000))
    upstream.script(answers(text))
    with Peer(stubs, proxy.grpc, options=SMALL_WINDOW) as peer:
        assert "".join(piece.content for piece in peer.stream("Count", key)) == text


def test_sigterm_turns_health_off_and_lets_a_stream_finish(launch, stubs, upstream):
    gate = threading.Event()
    role, *rest = stream_chunks("Still here.")
    upstream.script(streams(role, gate, *rest))
    server = launch.serve("--shutdown-grace", "2m", upstream=upstream)
    with Peer(stubs, server.grpc) as peer:
        health = peer.channel.unary_stream("/grpc.health.v1.Health/Watch")(b"", PATIENCE)
        stream = peer.stream("Hello")
        next(stream)
        assert next(health) == SERVING
        server.terminate()
        assert next(health) == NOT_SERVING
        health.cancel()
        gate.set()
        assert "".join(piece.content for piece in stream) == "Still here."
    server.wait()


def test_calls_that_outlast_the_grace_period_are_cancelled(launch, stubs, upstream):
    upstream.default = hangs()
    server = launch.serve("--shutdown-grace", "100ms", upstream=upstream)
    with Peer(stubs, server.grpc) as peer:
        calls = [peer.start("One"), peer.stream("Two")]
        upstream.wait_for_calls(2)
        server.stop()
        assert {call.code() for call in calls} <= {StatusCode.UNAVAILABLE, StatusCode.CANCELLED}
