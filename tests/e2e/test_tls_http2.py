"""An HTTP/2 upstream, as the large providers are: nginx, with compression, in front of the mock."""

import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import Reply, fresh_key, wait_for

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
WORDS = 20_000
CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
  access_log off;
  client_body_temp_path .; proxy_temp_path .;
  fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
  server {{
    listen 127.0.0.1:{port} ssl http2 reuseport;
    ssl_certificate {identity.cert};
    ssl_certificate_key {identity.key};
    keepalive_requests 50;
    client_max_body_size 0;
    gzip on;
    gzip_types *;
    add_header Seen "$server_protocol $connection $http_accept_encoding";
    location / {{ proxy_pass {mock}; proxy_http_version 1.1; proxy_buffering off; }}
  }}
}}
"""

pytestmark = pytest.mark.skipif(not NGINX, reason="needs nginx")


@pytest.fixture(scope="module")
def mock(module_launch):
    return module_launch.mock("--completion-tokens", WORDS)


@pytest.fixture(scope="module")
def server(mock, module_launch, certificates, tmp_path_factory):
    folder = tmp_path_factory.mktemp("nginx")
    with socket.socket() as reserved:  # nginx cannot take port 0, but it can share this one.
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        text = CONFIGURATION.format(port=port, identity=certificates.server, mock=mock.http.url)
        (folder / "nginx.conf").write_text(text)
        with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
            try:
                wait_for((folder / "nginx.pid").exists, "nginx")
                url = f"https://127.0.0.1:{port}/v1"
                yield module_launch.serve("--upstream-ca", certificates.ca, upstream=url)
            finally:
                nginx.terminate()


def test_calls_share_connections_and_survive_their_retirement(server, mock):
    def ask(number):
        return server.chat(f"Story {number}", key=fresh_key(), stream=True, max_tokens=20)

    with ThreadPoolExecutor(20) as pool:
        replies = list(pool.map(ask, range(300)))
    assert [reply.status for reply in replies] == [200] * 300
    for number, reply in enumerate(replies):
        assert reply.content == mock.chat(f"Story {number}", max_tokens=20).content
    protocols, connections = zip(*(r.headers["Seen"].split()[:2] for r in replies), strict=True)
    assert set(protocols) == {"HTTP/2.0"}
    assert len(set(connections)) < 100


@pytest.mark.parametrize("offer", [{}, {"Accept-Encoding": "gzip"}])
def test_a_stalled_or_vanished_reader_holds_up_nobody_else(server, mock, key, offer):
    def start(prompt):
        headers = offer | {"Cache-Control": "no-store, no-cache"}
        connection = server.send_chat(prompt, key=key, headers=headers, stream=True)
        return connection, connection.getresponse()

    expected = {prompt: mock.chat(prompt).content for prompt in ("Stalled", "Brisk")}
    calls = {prompt: start(prompt) for prompt in ("Stalled", "Vanished", "Brisk")}
    calls["Vanished"][0].close()
    for prompt in ("Brisk", "Stalled"):
        connection, response = calls[prompt]
        reply = Reply.read(response)
        connection.close()
        assert ("gzip" in reply.headers["Seen"]) == bool(offer)
        assert (reply.whole, reply.content == expected[prompt]) == (True, True)


def test_a_large_request_goes_up_whole(server, key):
    reply = server.chat("word " * 1_000_000, key=key, max_tokens=1)
    assert reply.json()["usage"]["prompt_tokens"] == 1_000_000
