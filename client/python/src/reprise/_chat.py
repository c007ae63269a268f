"""The clients of reprise.v1.Chat."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Generator
from functools import cached_property

from reprise._connection import AsyncConnection, SyncConnection, translated_errors
from reprise.v1 import chat_pb2_grpc
from reprise.v1.chat_pb2 import ChatRequest, ChatResponse, FeedbackRequest


class Client(SyncConnection):
    """Chat completions through the cache. Thread-safe. A failed call raises RepriseError."""

    @cached_property
    def _stub(self) -> chat_pb2_grpc.ChatStub:
        return chat_pb2_grpc.ChatStub(self._channel)

    def complete(self, request: ChatRequest) -> ChatResponse:
        return self._call(self._stub.Complete, request)

    def stream(self, request: ChatRequest) -> Generator[ChatResponse, None, None]:
        """Yields the answer's pieces. Closing or dropping the generator cancels the call."""
        call = self._stub.Stream(request, **self._call_options)
        try:
            with translated_errors():
                yield from call
        finally:
            call.cancel()

    def feedback(self, entry_id: str, *, wrong: bool = True, prompt: str | None = None) -> None:
        """Says that an answer was wrong, or right, for the `prompt` that it was served to.

        A wrong answer without a prompt is purged.
        """
        request = FeedbackRequest(entry_id=entry_id, wrong=wrong, prompt=prompt)
        self._call(self._stub.Feedback, request)


class AsyncClient(AsyncConnection):
    """Client, for asyncio. Make it in the event loop that will use it."""

    @cached_property
    def _stub(self) -> chat_pb2_grpc.ChatAsyncStub:
        return chat_pb2_grpc.ChatStub(self._channel)

    async def complete(self, request: ChatRequest) -> ChatResponse:
        return await self._call(self._stub.Complete, request)

    async def stream(self, request: ChatRequest) -> AsyncGenerator[ChatResponse, None]:
        """Yields the answer's pieces. Closing the generator or cancelling its task cancels it."""
        call = self._stub.Stream(request, **self._call_options)
        try:
            with translated_errors():
                async for piece in call:
                    yield piece
        finally:
            call.cancel()

    async def feedback(
        self, entry_id: str, *, wrong: bool = True, prompt: str | None = None
    ) -> None:
        """As Client.feedback."""
        request = FeedbackRequest(entry_id=entry_id, wrong=wrong, prompt=prompt)
        await self._call(self._stub.Feedback, request)
