"""The clients of reprise.v1.Admin. admin.proto describes each call."""

from __future__ import annotations

from collections.abc import AsyncIterator, Iterable, Iterator
from functools import cached_property

from reprise._connection import AsyncConnection, SyncConnection
from reprise.v1 import admin_pb2 as pb
from reprise.v1 import admin_pb2_grpc
from reprise.v1.chat_pb2 import ChatRequest, FeedbackRequest
from reprise.v1.records_pb2 import ExportLine


class AdminClient(SyncConnection):
    """What an operator can see and change. Thread-safe. A failed call raises RepriseError."""

    @cached_property
    def _stub(self) -> admin_pb2_grpc.AdminStub:
        return admin_pb2_grpc.AdminStub(self._channel)

    def get_stats(self, *, tenant: str = "") -> pb.Stats:
        return self._call(self._stub.GetStats, pb.GetStatsRequest(tenant=tenant))

    def get_history(self) -> pb.History:
        return self._call(self._stub.GetHistory, pb.GetHistoryRequest())

    def list_entries(self, selector: pb.Selector | None = None) -> Iterator[pb.Entry]:
        """Every entry selected, fetched a page at a time."""
        request = pb.ListEntriesRequest(selector=selector)
        while True:
            page = self._call(self._stub.ListEntries, request)
            yield from page.entries
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def get_entry(self, entry_id: str) -> pb.Entry:
        return self._call(self._stub.GetEntry, pb.GetEntryRequest(id=entry_id))

    def list_hits(self, *, limit: int = 0) -> list[pb.SemanticHit]:
        """The latest semantic hits, newest first."""
        return list(self._call(self._stub.ListHits, pb.ListHitsRequest(limit=limit)).hits)

    def diagnose(self) -> pb.Diagnosis:
        """Why recent requests went upstream, the dearest cause first."""
        return self._call(self._stub.Diagnose, pb.DiagnoseRequest())

    def explain(self, request: ChatRequest, *, caller: pb.Caller | None = None) -> pb.Explanation:
        """What `request` would get, and why. Changes nothing."""
        return self._call(self._stub.Explain, pb.ExplainRequest(request=request, caller=caller))

    def feedback(self, entry_id: str, *, wrong: bool = True, prompt: str | None = None) -> None:
        """As Client.feedback, for an entry of any tenant."""
        request = FeedbackRequest(entry_id=entry_id, wrong=wrong, prompt=prompt)
        self._call(self._stub.Feedback, request)

    def get_review_sample(self, *, limit: int = 0) -> pb.ReviewSample:
        """The first hits of a random sample of those served lately, with their answers."""
        return self._call(self._stub.GetReviewSample, pb.GetReviewSampleRequest(limit=limit))

    def review(self, hit_id: str, *, wrong: bool) -> pb.WrongHits:
        """Marks a hit of that sample, and returns the figures with the mark counted."""
        return self._call(self._stub.Review, pb.ReviewRequest(id=hit_id, wrong=wrong)).wrong_hits

    def purge(
        self,
        selector: pb.Selector | None = None,
        *,
        all: bool = False,
        dry_run: bool = False,
        with_copies: bool = False,
    ) -> int:
        """Forgets what is selected, or everything given `all`, and counts the entries."""
        request = pb.PurgeRequest(
            selector=selector, all=all, dry_run=dry_run, with_copies=with_copies
        )
        return self._call(self._stub.Purge, request).purged

    def load(
        self,
        rows: Iterable[pb.LoadRequest.Row],
        *,
        caller: pb.Caller | None = None,
        pin: bool = False,
    ) -> pb.LoadResponse:
        """Teaches the cache one batch of requests. Check the response's `rejections`."""
        return self._call(self._stub.Load, pb.LoadRequest(caller=caller, rows=rows, pin=pin))

    def export_lines(self, selector: pb.Selector | None = None) -> Iterator[ExportLine]:
        """A header, then every record selected, fetched a page at a time."""
        request = pb.ExportRequest(selector=selector)
        while True:
            page = self._call(self._stub.Export, request)
            yield from page.lines
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def import_lines(self, lines: Iterable[ExportLine], *, pin: bool = False) -> pb.ImportResponse:
        """Takes one batch of exported lines. Check the response's `stopped_at`."""
        return self._call(self._stub.Import, pb.ImportRequest(lines=lines, pin=pin))


class AsyncAdminClient(AsyncConnection):
    """AdminClient, for asyncio. Make it in the event loop that will use it."""

    @cached_property
    def _stub(self) -> admin_pb2_grpc.AdminAsyncStub:
        return admin_pb2_grpc.AdminStub(self._channel)

    async def get_stats(self, *, tenant: str = "") -> pb.Stats:
        return await self._call(self._stub.GetStats, pb.GetStatsRequest(tenant=tenant))

    async def get_history(self) -> pb.History:
        return await self._call(self._stub.GetHistory, pb.GetHistoryRequest())

    async def list_entries(self, selector: pb.Selector | None = None) -> AsyncIterator[pb.Entry]:
        request = pb.ListEntriesRequest(selector=selector)
        while True:
            page = await self._call(self._stub.ListEntries, request)
            for entry in page.entries:
                yield entry
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def get_entry(self, entry_id: str) -> pb.Entry:
        return await self._call(self._stub.GetEntry, pb.GetEntryRequest(id=entry_id))

    async def list_hits(self, *, limit: int = 0) -> list[pb.SemanticHit]:
        return list((await self._call(self._stub.ListHits, pb.ListHitsRequest(limit=limit))).hits)

    async def diagnose(self) -> pb.Diagnosis:
        return await self._call(self._stub.Diagnose, pb.DiagnoseRequest())

    async def explain(
        self, request: ChatRequest, *, caller: pb.Caller | None = None
    ) -> pb.Explanation:
        return await self._call(
            self._stub.Explain, pb.ExplainRequest(request=request, caller=caller)
        )

    async def feedback(
        self, entry_id: str, *, wrong: bool = True, prompt: str | None = None
    ) -> None:
        request = FeedbackRequest(entry_id=entry_id, wrong=wrong, prompt=prompt)
        await self._call(self._stub.Feedback, request)

    async def get_review_sample(self, *, limit: int = 0) -> pb.ReviewSample:
        return await self._call(self._stub.GetReviewSample, pb.GetReviewSampleRequest(limit=limit))

    async def review(self, hit_id: str, *, wrong: bool) -> pb.WrongHits:
        request = pb.ReviewRequest(id=hit_id, wrong=wrong)
        return (await self._call(self._stub.Review, request)).wrong_hits

    async def purge(
        self,
        selector: pb.Selector | None = None,
        *,
        all: bool = False,
        dry_run: bool = False,
        with_copies: bool = False,
    ) -> int:
        request = pb.PurgeRequest(
            selector=selector, all=all, dry_run=dry_run, with_copies=with_copies
        )
        return (await self._call(self._stub.Purge, request)).purged

    async def load(
        self,
        rows: Iterable[pb.LoadRequest.Row],
        *,
        caller: pb.Caller | None = None,
        pin: bool = False,
    ) -> pb.LoadResponse:
        return await self._call(self._stub.Load, pb.LoadRequest(caller=caller, rows=rows, pin=pin))

    async def export_lines(self, selector: pb.Selector | None = None) -> AsyncIterator[ExportLine]:
        request = pb.ExportRequest(selector=selector)
        while True:
            page = await self._call(self._stub.Export, request)
            for line in page.lines:
                yield line
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    async def import_lines(
        self, lines: Iterable[ExportLine], *, pin: bool = False
    ) -> pb.ImportResponse:
        return await self._call(self._stub.Import, pb.ImportRequest(lines=lines, pin=pin))
