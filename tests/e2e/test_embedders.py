"""Remote embedders through the running server: working, failing, hanging and misconfigured."""

import concurrent.futures
import re
import threading
import zlib

import grpc
import pytest

from harness import FakeUpstream, fails, hangs, resets, responds, run

QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"
OTHER = "Which river runs through Cairo?"
EMBEDDER_KEY = "embedder-secret"
LONGEST_PAUSE = 30
FAILURES_TO_PAUSE = 3
# Long enough for any load, where a test is not about the timeout.
PATIENT = ("--embedder-timeout", "60s", "--audit", "0")


def vector(text):
    """A bag of the longer words, so that QUESTION and REWORDING are the same."""
    values = [0.0] * 255 + [0.1]
    for word in re.findall(r"\w{4,}", text.lower()):
        values[zlib.crc32(word.encode()) % 255] += 1
    return values


def embeds(exchange):
    values = vector(exchange.request.json()["input"])
    exchange.respond({"model": "bag", "data": [{"index": 0, "embedding": values}]})


def ask(server, prompt, key):
    reply = server.chat(prompt, key=key)
    assert reply.status == 200, reply.text
    server.drain()
    return reply.outcome


def failures(server):
    return server.metric("reprise_fallbacks_total", reason="embedder_failed")


@pytest.fixture(scope="module")
def module_embedder():
    with FakeUpstream() as fake:
        yield fake


@pytest.fixture
def embedder(module_embedder):
    module_embedder.clear()
    module_embedder.default = embeds
    return module_embedder


@pytest.fixture(scope="module")
def server(module_launch, module_embedder):
    flags = ("--embedder", module_embedder.base_url, "--embedder-model", "bag", *PATIENT)
    return module_launch.serve(*flags, clocked=True, env={"REPRISE_EMBEDDER_KEY": EMBEDDER_KEY})


def test_an_embeddings_url_gives_semantic_hits_and_gets_only_its_own_key(server, embedder, key):
    assert [ask(server, p, key) for p in (QUESTION, REWORDING, OTHER)] == [
        "miss",
        "semantic",
        "miss",
    ]
    assert {r.target for r in embedder.requests} == {"/v1/embeddings"}
    assert {r.json()["model"] for r in embedder.requests} == {"bag"}
    assert {r.headers["Authorization"] for r in embedder.requests} == {f"Bearer {EMBEDDER_KEY}"}


def test_text_past_the_window_matches_exactly_only(server, embedder, key):
    shared = "background " * 200
    prompts = (shared + QUESTION, shared + OTHER, shared + OTHER)
    assert [ask(server, prompt, key) for prompt in prompts] == ["miss", "miss", "exact"]


@pytest.mark.parametrize(
    "fault",
    [
        fails(500, f"cannot embed {REWORDING}"),
        fails(401, f"bad key {EMBEDDER_KEY}"),
        resets(),
        responds(b"<html>"),
        responds({"data": []}),
        responds({"model": "bag", "data": [{"embedding": "AAAA"}]}),
        responds({"model": "bag", "data": [{"embedding": [0] * 256}]}),
        responds({"model": "bag", "data": [{"embedding": [1, 2]}]}),
        responds({"model": "another", "data": [{"embedding": vector(QUESTION)}]}),
    ],
    ids=["500", "401", "reset", "html", "none", "base64", "zeros", "length", "model"],
)
def test_a_fault_is_a_counted_miss_and_passes(server, embedder, key, fault):
    assert ask(server, QUESTION, key) == "miss"
    before = failures(server)
    embedder.default = fault
    assert ask(server, REWORDING, key) == "miss"
    assert ask(server, QUESTION, key) == "exact"
    assert failures(server) > before
    assert EMBEDDER_KEY not in server.log
    assert "password" not in server.log

    embedder.default = embeds
    server.advance(LONGEST_PAUSE)
    assert ask(server, "How do I reset my password", key) == "semantic"


def test_a_hung_embedder_is_given_up_on_and_then_left_alone(launch, embedder, key):
    embedder.default = hangs()
    flags = ("--embedder", embedder.base_url, "--embedder-timeout", "100ms")
    server = launch.serve(*flags, clocked=True)
    assert {ask(server, f"{OTHER} Take {n}.", key) for n in range(20)} == {"miss"}
    assert failures(server) >= 19
    # Requests and background work each try a few times.
    assert embedder.calls <= 2 * FAILURES_TO_PAUSE


def test_it_starts_and_caches_while_the_embedder_is_down(launch, key):
    with FakeUpstream() as gone:
        pass
    for url in (gone.base_url, f"grpc://127.0.0.1:{gone.port}"):
        server = launch.serve("--embedder", url, "--audit", "0", clocked=True)
        assert server.admin.get("/readyz").status == 200
        assert [ask(server, p, key) for p in (QUESTION, QUESTION, REWORDING)] == [
            "miss",
            "exact",
            "miss",
        ]
        assert failures(server) > 0


class GrpcEmbedder:
    def __init__(self, stubs, identity):
        self.stubs = stubs
        self.hang = False
        self.seen = set()
        self.server = grpc.server(concurrent.futures.ThreadPoolExecutor(8))
        stubs.embedder_pb2_grpc.add_EmbedderServicer_to_server(self, self.server)
        pair = (identity.key.read_bytes(), identity.cert.read_bytes())
        self.port = self.server.add_insecure_port("127.0.0.1:0")
        self.tls_port = self.server.add_secure_port(
            "127.0.0.1:0", grpc.ssl_server_credentials([pair])
        )
        self.server.start()

    def Embed(self, request, context):
        self.seen.add((request.model, dict(context.invocation_metadata()).get("authorization")))
        ended = threading.Event()
        if self.hang and context.add_callback(ended.set):
            ended.wait()
        embeddings = [{"values": vector(text)} for text in request.texts]
        return self.stubs.embedder_pb2.EmbedResponse(embeddings=embeddings)


@pytest.fixture
def service(stubs, certificates):
    fake = GrpcEmbedder(stubs, certificates.server)
    yield fake
    fake.server.stop(0)


def test_a_grpc_service_gives_semantic_hits_only_if_it_is_trusted(
    launch, service, certificates, key
):
    flags = ("--embedder", f"grpcs://127.0.0.1:{service.tls_port}", "--embedder-model", "bag")
    for authority, outcome in ((certificates.stranger.cert, "miss"), (certificates.ca, "semantic")):
        assert not service.seen
        trust = ("--embedder-ca", authority, "--embedder-key", EMBEDDER_KEY)
        server = launch.serve(*flags, *trust, *PATIENT, clocked=True)
        assert [ask(server, p, key) for p in (QUESTION, REWORDING)] == ["miss", outcome]
    assert service.seen == {("bag", f"Bearer {EMBEDDER_KEY}")}


def test_a_hung_grpc_service_is_given_up_on(launch, service, key):
    service.hang = True
    flags = ("--embedder", f"grpc://127.0.0.1:{service.port}", "--embedder-timeout", "100ms")
    server = launch.serve(*flags, clocked=True)
    assert [ask(server, p, key) for p in (QUESTION, REWORDING)] == ["miss", "miss"]
    assert failures(server) > 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--embedder", "no/such/folder"], "no/such/folder: there is no such model folder"),
        (["--embedder", "ftp://127.0.0.1/model"], "must begin http://"),
        (["--embedder", "grpc://127.0.0.1"], "HOST:PORT"),
        (["--embedder-model", "bag"], "--embedder is not a URL"),
        (["--embedder", "grpc://127.0.0.1:1", "--embedder-timeout", "0"], "--embedder-timeout"),
        (["--embedder", "grpc://127.0.0.1:1", "--embedder-window", "1"], "--embedder-window"),
        (["--embedder", "grpcs://127.0.0.1:1", "--embedder-ca", __file__], "no PEM certificate"),
    ],
)
def test_a_bad_setting_is_one_line(flags, cause):
    listeners = [f"--{name}=127.0.0.1:0" for name in ("grpc", "http", "admin")]
    result = run("serve", "--upstream", "mock", *listeners, *flags)
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1
    assert cause in result.stderr
