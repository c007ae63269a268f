"""Throw-away certificates, made with the openssl command."""

import ssl
import subprocess
from pathlib import Path
from typing import NamedTuple


class Identity(NamedTuple):
    cert: Path
    key: Path


class Certificates:
    """An authority `ca`, the `server` and `client` it signed, and a self-signed `stranger`."""

    def __init__(self, folder):
        self._folder = folder
        # Python 3.13 refuses an authority that does not say what its key is for.
        authority = self._make("ca", "-addext", "keyUsage=critical,keyCertSign")
        self.ca = authority.cert
        signed = ("-CA", authority.cert, "-CAkey", authority.key)
        leaf = ("-addext", "basicConstraints=CA:FALSE")
        loopback = ("-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1")
        self.server = self._make("server", *signed, *leaf, *loopback)
        self.client = self._make("client", *signed, *leaf)
        self.stranger = self._make("stranger", *leaf, *loopback)

    def flags(self, mutual=False):
        """The listeners' settings."""
        flags = ["--tls-cert", self.server.cert, "--tls-key", self.server.key]
        return [*flags, "--tls-client-ca", self.ca] if mutual else flags

    def client_context(self, identity=None):
        """Trusts `ca`, and shows `identity` if there is one."""
        context = ssl.create_default_context(cafile=self.ca)
        if identity:
            context.load_cert_chain(*identity)
        return context

    def server_context(self, identity=None):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(*(identity or self.server))
        return context

    def _make(self, name, *arguments):
        made = Identity(self._folder / f"{name}.pem", self._folder / f"{name}.key")
        command = "openssl req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256"
        files = ("-out", made.cert, "-keyout", made.key)
        subprocess.run(
            [*command.split(), "-subj", f"/CN={name}", *files, *arguments],
            check=True,
            capture_output=True,
        )
        return made
