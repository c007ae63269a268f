"""Who may make admin calls."""

import pytest
from grpc import StatusCode

from grpc_peer import Peer, bearer, failure
from harness import Endpoint

TOKEN = "token-of-the-operator"
PUBLIC = ["/healthz", "/readyz", "/metrics", "/"]
EVERY_INTERFACE = ["--grpc", "0.0.0.0:0", "--admin", "0.0.0.0:0"]


def status(server, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return server.admin.post("/admin/v1/purge", {"all": True}, headers).status


def assert_probes_answer(endpoint):
    for path in PUBLIC:
        assert endpoint.get(path, {"Host": "pod.cluster.example:9090"}).status == 200


@pytest.mark.parametrize("host", ["localhost", "localhost:1", "127.0.0.1:1", "[::1]", "[::1]:1"])
def test_loopback_needs_no_token(mock_proxy, host):
    assert status(mock_proxy, Host=host) == 200
    assert (
        status(mock_proxy, Host=host, Origin=f"http://{host}", Sec_Fetch_Site="same-origin") == 200
    )


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://site.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "site.example:9090", "Origin": "http://site.example:9090"},
        {"Host": "localhost.site.example"},
        {"Host": "127.0.0.1.site.example"},
    ],
)
def test_another_sites_page_can_neither_read_nor_change(mock_proxy, key, headers):
    mock_proxy.chat("Keep me", key=key)
    assert status(mock_proxy, **headers) == 403
    listing = mock_proxy.admin.get("/admin/v1/entries", headers)
    assert (listing.status, listing.headers["Access-Control-Allow-Origin"]) == (403, None)
    assert mock_proxy.chat("Keep me", key=key).outcome == "exact"


def test_with_a_token_every_admin_call_needs_it(launch, stubs):
    server = launch.serve("--log-level=debug", env={"REPRISE_ADMIN_TOKEN": TOKEN})
    assert_probes_answer(server.admin)
    assert status(server) == 401
    for wrong in [TOKEN, f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", "Bearer "]:
        assert status(server, Authorization=wrong) == 401
    right = f"Bearer {TOKEN}"
    assert status(server, Authorization=right, Host="reprise.example") == 200
    assert status(server, Authorization=right, Origin="https://site.example") == 403

    service = stubs.admin_pb2.DESCRIPTOR.services_by_name["Admin"]
    with Peer(stubs, server.grpc) as peer:
        for method in service.methods:
            call = peer.channel.unary_unary(f"/{service.full_name}/{method.name}")
            assert failure(call, b"").code() == StatusCode.UNAUTHENTICATED
            assert failure(call, b"", metadata=bearer("x")).code() == StatusCode.UNAUTHENTICATED
        assert peer.complete("Hello").content

    assert "--admin-token" in server.verb("stats").stderr
    assert server.verb("stats", "--admin-token", TOKEN).returncode == 0
    assert TOKEN not in server.log + server.metrics().text


def test_off_loopback_without_a_token_only_probes_and_chat_answer(launch, stubs):
    server = launch.serve(*EVERY_INTERFACE)
    assert_probes_answer(server.admin)
    assert status(server) == status(server, Authorization="Bearer ") == 403
    with Peer(stubs, server.grpc) as peer:
        error = failure(peer.admin.GetStats, stubs.admin_pb2.GetStatsRequest())
        assert error.code() == StatusCode.PERMISSION_DENIED
        assert "--admin-token" in error.details()
        assert peer.complete("Hello").content


def test_off_loopback_a_token_opens_the_api(launch):
    server = launch.serve(*EVERY_INTERFACE, "--admin-token", TOKEN)
    assert status(server, Authorization=f"Bearer {TOKEN}") == 200


def test_under_mutual_tls_only_probes_go_without_a_certificate(launch, certificates):
    certified = certificates.client_context(certificates.client)
    server = launch.serve(*certificates.flags(mutual=True), tls=certified)
    assert status(server) == 200
    probe = Endpoint(server.admin.address, certificates.client_context())
    assert_probes_answer(probe)
    assert probe.get("/admin/v1/stats").status == 403
