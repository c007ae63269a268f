"""What a new prompt costs: a semantic hit, the delay before a miss, and many at once."""

import functools
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from . import embedding
from .chat_client import ChatClient, ask_on_new_connection
from .programs import BenchError, mock, proxy
from .steps import Steps
from .table import Latency, Line, duration
from .turns import latencies, take_turns
from .workload import CONNECTIONS, SPARSE, Workload


def semantic_hit(workload: Workload) -> Iterator[Line]:
    from . import gptcache_peer

    peers = [gptcache_peer.warmed(workload, tuned=tuned) for tuned in (False, True)]
    with (
        mock("--answers", workload.source) as upstream,
        proxy(upstream) as reprise,
        ChatClient(reprise.http) as client,
    ):
        client.ask_each(workload.warming)
        for pace, prompts in workload.paced():
            results = take_turns(prompts, pace, client.ask, *peers)
            [ours], [theirs], [tuned] = (latencies("semantic", timings) for timings in results)
            yield Line(
                f"Semantic hit over HTTP, {pace.name}",
                str(ours),
                f"GPTCache: {theirs}",
                f"faster by {theirs.ratios_to(ours)}",
                "at least 8× at p50",
                theirs.p50 >= 8 * ours.p50,
            )
            yield Line("", "", f"GPTCache, tuned: {tuned}", f"faster by {tuned.ratios_to(ours)}")


def first_token_of_miss(workload: Workload) -> Iterator[Line]:
    with (
        mock("--token-latency", "1ms", "--completion-tokens", 5) as upstream,
        proxy(upstream) as reprise,
        ChatClient(reprise.http) as client,
        ChatClient(upstream.http) as direct_client,
        embedding.alone(workload) as embed,
    ):
        streams = [functools.partial(each.ask, stream=True) for each in (client, direct_client)]
        for pace, prompts in workload.paced():
            steps = Steps(reprise)
            ours, direct, alone = latencies("miss", *take_turns(prompts, pace, *streams, embed))
            beyond = ours.p50 - direct.p50 - alone.p50
            yield Line(
                f"First token of a miss, {pace.name}",
                str(ours),
                f"No proxy: {direct}. Embedding: {alone}",
                f"the embedding plus {duration(beyond)} at p50",
                "the embedding plus 0.5 ms",
                beyond <= 0.5e-3,
            )
            yield Line("", steps.means())


def under_load(workload: Workload) -> Iterator[Line]:
    """Every processor is kept busy with new prompts, while one client repeats itself."""
    repeated, *prompts = workload.prompts
    with (
        mock("--answers", workload.source) as upstream,
        proxy(upstream) as reprise,
        ChatClient(reprise.http) as client,
        ThreadPoolExecutor(CONNECTIONS) as pool,
    ):
        client.ask(repeated)
        repeats = []
        started = time.perf_counter()
        shares = [
            pool.submit(ask_on_new_connection, reprise.http, prompts[n::CONNECTIONS])
            for n in range(CONNECTIONS)
        ]
        while not all(share.done() for share in shares):
            time.sleep(SPARSE.pause_seconds)
            repeats.append(client.ask(repeated))
        rate = len(prompts) / (time.perf_counter() - started)
        timings = [timed for share in shares for timed in share.result()]
        if reprise.metric('fallbacks_total{reason="lookup_shed"}'):
            raise BenchError("some prompts were not looked up")
    with embedding.alone(workload) as embed:
        alone = 1 / statistics.mean(embed(prompt).seconds for prompt in workload.timed)
    [exact] = latencies("exact", repeats)
    yield Line(
        f"New prompts on {CONNECTIONS} connections",
        f"{rate:,.0f} a second; {Latency.of([timed.seconds for timed in timings])}",
        f"The embedding alone, on one core: {alone:,.0f} a second",
        f"{rate / alone:.2f}× the rate",
    )
    yield Line("Exact hits meanwhile", str(exact))
