"""`reprise serve --catalog`: CLCB-SC-LS as published."""

import functools
import hashlib
import json
import math
import random
import threading

import pytest

from harness import FakeUpstream, answers, fails, hangs, held, run, wait_for

# Each prompt's direction in degrees, and the tokens that it costs.
PROMPTS = {
    "ant": (0, 90),
    "bee": (12, 70),
    "cat": (31, 100),
    "dog": (100, 40),
    "eel": (117, 80),
    "fox": (200, 55),
}
NAMES = list(PROMPTS)
DISTANCES = {
    "euclidean": lambda cosine: math.sqrt(2 - 2 * cosine),
    "cosine": lambda cosine: 1 - cosine,
    "threshold": lambda cosine: float(cosine < 0.9),
    "exact": lambda _: 1,
}


class Paper:
    """The algorithm, written straight from its formulas with no care for speed."""

    def __init__(self, distance, k, horizon):
        self.distance, self.k, self.horizon = distance, k, horizon
        self.arrivals = dict.fromkeys(NAMES, 0)
        self.calls = dict.fromkeys(NAMES, 0)
        self.earlier_calls = dict.fromkeys(NAMES, 0)
        self.earlier_arrivals = 0
        self.cache, self.bounds, self.switches = [], {}, 0

    def d(self, q, u):
        angle = math.radians(PROMPTS[q][0] - PROMPTS[u][0])
        return 0 if q == u else self.distance(math.cos(angle))

    def loss(self, cache):
        return sum(
            self.arrivals[q] * min([self.bounds[q], *(self.d(q, u) for u in cache)]) for q in NAMES
        )

    def ends_a_stage(self):
        for q, earlier in self.earlier_calls.items():
            if self.calls[q] - earlier >= 1 + math.sqrt(self.horizon * earlier / len(NAMES)):
                self.earlier_calls[q] = self.calls[q]
                return True
        t, earlier = sum(self.arrivals.values()), self.earlier_arrivals
        if t - earlier >= 1 + math.sqrt(self.horizon * earlier):
            self.earlier_arrivals = t
            return True
        return t == 0

    def switch(self):
        log = math.log(4 * len(NAMES) * self.horizon**3)
        for q, n in self.calls.items():
            self.bounds[q] = max(0, PROMPTS[q][1] / 100 - 0.05 * math.sqrt(log / 2 / n)) if n else 0
        cache = list(NAMES)
        while len(cache) > self.k:
            cache.remove(min(cache, key=lambda u: round(self.loss(set(cache) - {u}), 9)))
        fills = [u for u in cache if u not in self.cache]
        self.cache = cache
        self.switches += 1
        return fills

    def round(self, q):
        """The outcome, the prompt whose answer is given, and the prompts sent upstream."""
        fills = self.switch() if self.ends_a_stage() else []
        self.arrivals[q] += 1
        nearest = q if q in self.cache else min(self.cache, key=lambda u: self.d(q, u))
        if self.bounds[q] < self.d(q, nearest):
            self.calls[q] += 1
            return "miss", q, sorted([*fills, q])
        return "exact" if nearest == q else "semantic", nearest, sorted(fills)


@pytest.fixture(scope="module")
def embedder():
    def embed(exchange):
        given = exchange.request.json()["input"]
        angle = math.radians(PROMPTS[given if isinstance(given, str) else given[0]][0])
        # Spread over many dimensions, as real vectors are.
        vector = [math.cos(angle + 2 * math.pi * i / 384) for i in range(384)]
        exchange.respond({"data": [{"index": 0, "embedding": vector}]})

    with FakeUpstream() as fake:
        fake.default = embed
        yield fake


def priced(exchange):
    usage = {"prompt_tokens": PROMPTS.get(exchange.request.prompt, (0, 9))[1] - 4}
    answers(lambda prompt: f"About {prompt}.", usage=usage | {"completion_tokens": 1})(exchange)


@pytest.fixture
def serve(launch, upstream, embedder, tmp_path):
    upstream.default = priced
    listing = tmp_path / "catalog.txt"
    listing.write_text("\n".join(NAMES))

    def start(*flags, catalog=listing, capacity=2):
        server = launch.serve(
            *("--catalog", catalog, "--horizon", 60, "--capacity", capacity),
            *("--catalog-max-cost", 100, "--upstream-key", "sk-operator"),
            *("--embedder", embedder.base_url, "--embedder-model", "circle"),
            *("--embedder-timeout", "60s", "--lookup-wait", "60s"),
            *([] if "--catalog-wait" in flags else ["--catalog-wait", "60s"]),
            *flags,
            upstream=upstream,
            clocked=True,
        )
        # Rows that name no tenant are for clients without a key.
        server.chat = functools.partial(server.chat, key=None)
        return server

    return start


def sent(upstream):
    """The prompts that went upstream since the last look."""
    requests, upstream.requests = upstream.requests, []
    return sorted(request.prompt for request in requests)


@pytest.mark.parametrize("distance", DISTANCES)
def test_every_round_follows_the_formulas(serve, upstream, distance):
    server = serve("--distance", distance)
    paper = Paper(DISTANCES[distance], k=2, horizon=60)
    outcomes = []
    for prompt in random.Random(1).choices(NAMES, weights=[5, 3, 2, 4, 2, 1], k=60):
        outcome, source, calls = paper.round(prompt)
        reply = server.chat(prompt, stream=len(outcomes) % 3 == 0)
        outcomes.append(reply.outcome)
        assert (reply.outcome, reply.content, sent(upstream)) == (
            outcome,
            f"About {source}.",
            calls,
        ), f"round {len(outcomes)}"

    assert ("semantic" in outcomes) == (distance != "exact")
    assert server.metric("switches_total") == paper.switches
    assert server.metric("entries") == 2
    assert server.metric("requests_total", outcome="miss") == outcomes.count("miss")


def test_fills_use_the_operators_key_and_count_as_spending(serve, upstream):
    server = serve()
    assert upstream.calls == 0
    reply = json.loads(server.verb("ask", "--json", "fox").stdout)
    assert (reply["outcome"], reply["content"]) == ("exact", "About fox.")
    assert {request.headers["Authorization"] for request in upstream.requests} == {
        "Bearer sk-operator"
    }
    assert sent(upstream) == ["eel", "fox"]
    assert server.metric("tokens_spent_total", type="input") == 76 + 51


def test_what_is_not_listed_is_forwarded_and_never_kept(serve, upstream):
    server = serve(capacity=6)
    assert server.chat("ant").outcome == "exact"
    sent(upstream)
    for _ in range(2):
        assert server.chat("gnu").outcome == "bypass"
        assert server.chat("ant", temperature=0).outcome == "bypass"
    assert sent(upstream) == ["ant", "ant", "gnu", "gnu"]


def test_rows_land_in_their_tenants_scope(serve, tmp_path):
    system = {"role": "system", "content": "Be brief."}
    (tmp_path / "template.json").write_text(json.dumps({"model": "m", "messages": [system]}))
    whole = {"model": "n", "messages": [{"role": "user", "content": "bee"}], "stream": True}
    rows = [{"prompt": "ant"}, {"prompt": "ant"}, {"request": whole, "namespace": "shop"}]
    (tmp_path / "rows.jsonl").write_text("\n".join(map(json.dumps, rows)))
    server = serve(
        *("--tenant", f"name=acme,key-sha256={hashlib.sha256(b'sk-acme').hexdigest()}"),
        *("--catalog-tenant", "acme", "--catalog-template", tmp_path / "template.json"),
        catalog=tmp_path / "rows.jsonl",
    )
    ant = [system, {"role": "user", "content": "ant"}]
    assert server.chat(ant, model="m", key="sk-acme").outcome == "exact"
    assert server.chat(ant, model="m", key="sk-other").outcome == "bypass"
    shop = {"Reprise-Namespace": "shop"}
    assert server.chat("bee", model="n", key="sk-acme", headers=shop).outcome == "exact"
    assert server.chat("bee", model="n", key="sk-acme").outcome == "bypass"
    assert server.metric("remembered_prompts") == 2


@pytest.mark.parametrize(
    "text",
    [
        "\r\n ant \r\nbee",
        "Prompt\tNote\r\nant\tsmall\r\nbee\t",
        '[{"prompt":"ant"},{"prompt":"bee"}]',
    ],
)
def test_a_txt_file_holds_lines_or_a_table(serve, tmp_path, text):
    (tmp_path / "saved.txt").write_text(text, "utf-16")
    server = serve(catalog=tmp_path / "saved.txt")
    assert server.metric("remembered_prompts") == 2
    assert server.chat("ant").outcome == "exact"


def test_a_failed_fill_becomes_a_miss_which_fills_it(serve, upstream):
    server = serve(capacity=1)
    upstream.script(fails(500))
    assert [server.chat("fox").outcome for _ in range(2)] == ["miss", "exact"]
    assert upstream.calls == 2


def test_a_slow_fill_holds_a_request_up_only_so_long(serve, upstream):
    server = serve("--catalog-wait", "50ms", capacity=1)
    gate = threading.Event()
    upstream.default = lambda exchange: (
        held(gate, priced) if exchange.request.prompt == "fox" else priced
    )(exchange)
    try:
        assert server.chat("ant").content == "About ant."
    finally:
        gate.set()


def test_a_hung_fill_does_not_hold_up_a_stop(serve, upstream):
    server = serve("--catalog-wait", "50ms", capacity=1)
    upstream.default = lambda exchange: (hangs() if exchange.request.prompt == "fox" else priced)(
        exchange
    )
    server.chat("ant")
    wait_for(lambda: any(request.prompt == "fox" for request in upstream.requests), "the fill")
    server.stop()
    assert (
        "cannot fill" not in server.log
    )  # As it would say, had it waited for the fill's deadline.


def test_an_import_cannot_change_the_key_that_the_list_is_under(serve, launch, tmp_path):
    server = serve()
    assert launch.serve().verb("export", tmp_path / "export").returncode == 0
    assert "another scope key" in server.verb("import", tmp_path / "export").stderr
    assert server.chat("fox").outcome == "exact"


def settled(serve):
    """A server on which "ant" is given the answer to "bee"."""
    server = serve("--distance", "threshold", "--min-similarity", 0.97, capacity=5)
    reply = server.chat("ant")
    assert (reply.outcome, reply.content) == ("semantic", "About bee.")
    assert server.chat("ant").entry_id == reply.entry_id
    return server, reply.entry_id


def test_an_expired_answer_is_not_served_and_is_fetched_again(serve):
    server, entry_id = settled(serve)
    server.advance(25 * 3600)
    assert server.chat("ant").outcome == "miss"
    server.drain()
    reply = server.chat("ant")
    assert reply.outcome == "semantic"
    assert reply.entry_id != entry_id


def test_controls_reports_and_purges_are_obeyed(serve):
    server, entry_id = settled(serve)
    report = {"entry_id": entry_id, "prompt": "ant"}
    assert server.http.post("/reprise/v1/feedback", report).status < 300
    assert server.chat("ant").content == "About ant."
    assert server.chat("cat", headers={"Cache-Control": "no-cache"}).outcome == "miss"
    assert server.verb("purge", "--all").returncode == 0
    assert server.metric("entries") == 0


def test_a_log_is_the_learners_starting_point(serve, upstream, tmp_path):
    server = serve(capacity=1)
    log = tmp_path / "log.csv"
    log.write_text("prompt,cost,response\n" + "ant,90,Logged.\n" * 9 + "bee,70,\n" * 3)
    result = server.verb("warm", log)
    assert result.returncode == 0, result.stderr
    reply = server.chat("bee")
    assert (reply.outcome, reply.content, upstream.calls) == ("semantic", "Logged.", 0)


@pytest.mark.parametrize(
    ("rows", "flags", "error"),
    [
        ('{"prompt": "a"}', [], "--catalog needs --horizon"),
        ("", ["--horizon", 9], "lists no prompts"),
        ('{"prompt": "a"}\n{"text": "b"}', ["--horizon", 9], ":2: the row has neither"),
        ('{"prompt": "a", "tenant": "nobody"}', ["--horizon", 9], ":1: "),
        ('{"prompt": "a"}', ["--horizon", 9, "--shadow"], "--shadow"),
    ],
)
def test_a_bad_catalogue_stops_the_start(tmp_path, rows, flags, error):
    (tmp_path / "rows.jsonl").write_text(rows)
    ports = [f"--{name}=127.0.0.1:0" for name in ("grpc", "http", "admin")]
    result = run("serve", "--upstream=mock", *ports, "--catalog", tmp_path / "rows.jsonl", *flags)
    assert result.returncode == 1
    assert error in result.stderr
