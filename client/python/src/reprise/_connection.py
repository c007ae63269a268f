"""A channel, what every call on it sends, and how a failed call is reported."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any, Self, TypeVar, cast

import grpc
import grpc.aio

Request = TypeVar("Request")
Response = TypeVar("Response")

_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    # http_proxy is set for the way out to the internet, and a cache is not out there.
    ("grpc.enable_http_proxy", 0),
)


class RepriseError(Exception):
    """A failed call. `upstream_status` is the HTTP status, if it was the upstream that refused."""

    def __init__(
        self, code: grpc.StatusCode, message: str, upstream_status: int | None = None
    ) -> None:
        super().__init__(code, message, upstream_status)
        self.code = code
        self.message = message
        self.upstream_status = upstream_status

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


@contextlib.contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as error:
        trailers: dict[str, str] = dict(tuple(cast(Any, error.trailing_metadata()) or ()))
        status = trailers.get("reprise-upstream-status")
        raise RepriseError(
            error.code(), error.details() or "", int(status) if status else None
        ) from error


class _Connection:
    def __init__(
        self,
        server: str = "127.0.0.1:50051",
        *,
        credential: str | None = None,
        timeout: float | None = 600,
        tls: bool | grpc.ChannelCredentials = False,
    ) -> None:
        """Connects at the first call, and again when it must.

        Args:
            server: HOST:PORT of the proxy's gRPC listener.
            credential: Sent as a bearer token: the upstream's key for chat, or the admin token.
            timeout: Seconds for each call, a whole stream included. None waits for ever.
            tls: True trusts gRPC's usual authorities. For others, or for mutual TLS, give
                `grpc.ssl_channel_credentials(...)`.
        """
        if "://" in server:
            raise ValueError(f"server must be the gRPC listener's HOST:PORT, not a URL: {server}")
        # gRPC would reject it too, but with the credential in its message.
        if credential and not (credential.isascii() and credential.isprintable()):
            raise ValueError("the credential must be printable ASCII")
        metadata = (("authorization", f"Bearer {credential}"),) if credential else ()
        self._call_options: dict[str, Any] = {"timeout": timeout, "metadata": metadata}
        self._open(server, grpc.ssl_channel_credentials() if tls is True else tls or None)

    def _open(self, server: str, tls: grpc.ChannelCredentials | None) -> None:
        raise NotImplementedError


class SyncConnection(_Connection):
    def _open(self, server: str, tls: grpc.ChannelCredentials | None) -> None:
        self._channel = (
            grpc.secure_channel(server, tls, _CHANNEL_OPTIONS)
            if tls
            else grpc.insecure_channel(server, _CHANNEL_OPTIONS)
        )

    def close(self) -> None:
        """Cancels the calls in progress."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(
        self, method: grpc.UnaryUnaryMultiCallable[Request, Response], request: Request
    ) -> Response:
        with translated_errors():
            return method(request, **self._call_options)


class AsyncConnection(_Connection):
    def _open(self, server: str, tls: grpc.ChannelCredentials | None) -> None:
        self._channel = (
            grpc.aio.secure_channel(server, tls, _CHANNEL_OPTIONS)
            if tls
            else grpc.aio.insecure_channel(server, _CHANNEL_OPTIONS)
        )

    async def close(self) -> None:
        """Cancels the calls in progress."""
        await self._channel.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def _call(
        self, method: grpc.aio.UnaryUnaryMultiCallable[Request, Response], request: Request
    ) -> Response:
        with translated_errors():
            return await method(request, **self._call_options)
