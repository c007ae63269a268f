"""TLS on the listeners, and towards the upstream."""

import ssl
import subprocess

import grpc
import pytest

from harness import PATIENCE, Endpoint, FakeUpstream, run

REFUSED = (ssl.SSLError, ConnectionError)


@pytest.fixture(scope="module")
def secure(module_launch, certificates):
    """A proxy that serves TLS, in front of a mock that does too."""
    mock = module_launch.mock(
        *certificates.flags(), "--completion-tokens=20000", tls=certificates.client_context()
    )
    flags = [*certificates.flags(), "--upstream-ca", certificates.ca]
    return module_launch.serve(*flags, upstream=mock, tls=certificates.client_context())


@pytest.fixture(scope="module")
def mutual(module_launch, certificates):
    context = certificates.client_context(certificates.client)
    return module_launch.serve(*certificates.flags(mutual=True), tls=context)


def test_large_requests_and_streams_cross_tls_both_ways(secure, key):
    prompt = "A long question. " * 100_000
    streamed = secure.chat(prompt, key=key, stream=True)
    assert (streamed.outcome, streamed.whole) == ("miss", True)
    assert len(streamed.content.split()) == 20000
    again = secure.chat(prompt, key=key)
    assert (again.outcome, again.content) == ("exact", streamed.content)


def test_plain_http_is_told_to_use_tls(secure):
    reply = Endpoint(secure.http.address).chat("Hello")
    assert (reply.status, reply.error["code"]) == (400, "tls_required")


def test_limits_are_explained_over_tls_too(secure):
    assert secure.http.post("/v1/chat/completions", b" " * (33 << 20)).status == 413


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_mutual_tls_admits_only_clients_of_its_authority(mutual, certificates, version):
    def chat(identity):
        context = certificates.client_context(identity)
        context.maximum_version = version
        return Endpoint(mutual.http.address, context).chat("Hello")

    for identity in (None, certificates.stranger):
        with pytest.raises(REFUSED):
            chat(identity)
    assert chat(certificates.client).status == 200


def test_probes_need_no_client_certificate_but_admin_calls_do(mutual, certificates):
    anonymous = Endpoint(mutual.admin.address, certificates.client_context())
    assert anonymous.get("/readyz").status == 200
    assert anonymous.get("/admin/v1/stats").status in (401, 403)
    assert mutual.admin.get("/admin/v1/stats").status == 200


def test_grpc_uses_the_same_certificates(mutual, certificates):
    def check_health(*identity):
        files = [path.read_bytes() for path in (certificates.ca, *identity)]
        with grpc.secure_channel(mutual.grpc, grpc.ssl_channel_credentials(*files)) as channel:
            return channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=PATIENCE)

    assert check_health(certificates.client.key, certificates.client.cert) == b"\x08\x01"
    with pytest.raises(grpc.RpcError):
        check_health()


def test_an_untrusted_upstream_never_sees_the_request(launch, certificates):
    cases = [
        (certificates.server, [], "unable to get local issuer"),
        (certificates.stranger, ["--upstream-ca", certificates.ca], "self-signed"),
        (certificates.client, ["--upstream-ca", certificates.ca], "another host"),
    ]
    for identity, flags, cause in cases:
        with FakeUpstream(certificates.server_context(identity)) as upstream:
            reply = launch.serve(*flags, upstream=upstream).chat("Hello")
            assert (reply.status, upstream.calls) == (502, 0)
            assert cause in reply.error["message"]


def test_a_bad_file_is_one_clear_line(certificates, tmp_path):
    cert, key = certificates.server
    locked, empty = tmp_path / "locked.key", tmp_path / "empty.pem"
    empty.touch()
    encrypt = ["openssl", "pkey", "-aes128", "-passout", "pass:x", "-in", key, "-out", locked]
    subprocess.run(encrypt, check=True)
    cases = [
        (["--tls-cert", cert], "needs both"),
        (["--tls-client-ca", cert], "needs both"),
        (["--tls-cert", tmp_path / "absent", "--tls-key", key], "absent"),
        (["--tls-cert", key, "--tls-key", key], "--tls-cert holds no PEM certificate"),
        (["--tls-cert", cert, "--tls-key", locked], "no unencrypted PEM private key"),
        (["--tls-cert", cert, "--tls-key", certificates.client.key], "not the key of"),
        ([*certificates.flags(), "--tls-client-ca", empty], "is empty"),
        ([*certificates.flags(), "--tls-client-ca", key], "--tls-client-ca holds no PEM"),
    ]
    for flags, cause in cases:
        result = run("mock", "--http=127.0.0.1:0", *flags)
        [line] = result.stderr.splitlines()
        assert result.returncode == 1
        assert cause in line
