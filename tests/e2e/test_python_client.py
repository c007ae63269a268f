"""The Python client, installed by pip as a user would, against the running server."""

import asyncio
import importlib
import inspect
import json
import os
import pickle
import shutil
import subprocess
import sys
import threading

import grpc
import pytest

from harness import ROOT, fails, hangs, stream_chunks, streams, wait_for

MODEL = "gpt-4o-mini"
QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"


def pip_install(source, target):
    # The build's own requirements are installed already, so this needs no network.
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *offline]
    subprocess.run([*pip, "--target", target, source], check=True)
    return target


def run_example(site, server):
    example = ROOT / "client/python/examples/ask_twice.py"
    environment = os.environ | {"PYTHONPATH": str(site)}
    return subprocess.check_output([sys.executable, example, server], env=environment, text=True)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository with the client's source and the protos, and nothing generated."""
    pytest.importorskip("hatchling", reason="run it through scripts/test")
    folder = tmp_path_factory.mktemp("checkout")
    shutil.copytree(ROOT / "proto", folder / "proto")
    generated = shutil.ignore_patterns("v1", "__pycache__")
    shutil.copytree(ROOT / "client/python", folder / "client/python", ignore=generated)
    shutil.copy(ROOT / ".gitignore", folder)
    git = ["git", "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy", "--no-gpg-sign"]):
        subprocess.run([*git, *command], check=True)
    return folder


@pytest.fixture(scope="module")
def site(checkout, tmp_path_factory):
    return pip_install(checkout / "client/python", tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def reprise(site):
    """The installed package. Other modules' generated stubs use its name, so they step aside."""

    def take_modules():
        names = [name for name in sys.modules if name.partition(".")[0] == "reprise"]
        return {name: sys.modules.pop(name) for name in names}

    others = take_modules()
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        yield importlib.import_module("reprise")
    take_modules()
    sys.modules.update(others)


class Blocking:
    """An asyncio client behind the other one's interface, so that one suite tests both."""

    def __init__(self, client, run):
        self._client, self._run = client, run

    def __getattr__(self, name):
        def call(*arguments, **options):
            result = getattr(self._client, name)(*arguments, **options)
            return self._iterate(result) if inspect.isasyncgen(result) else self._run(result)

        return call

    def _iterate(self, generator):
        async def step():
            return await anext(generator, None)

        async def close():
            await generator.aclose()

        try:
            while (item := self._run(step())) is not None:
                yield item
        finally:
            self._run(close())


@pytest.fixture(params=["sync", "asyncio"])
def connect(request, reprise):
    """`connect("Client", ...)` or `connect("AdminClient", ...)`, of either kind."""
    clients = []
    with asyncio.Runner() as runner:

        def connect(name, *arguments, **options):
            async def make():
                return getattr(reprise, f"Async{name}")(*arguments, **options)

            if request.param == "sync":
                clients.append(getattr(reprise, name)(*arguments, **options))
            else:
                clients.append(Blocking(runner.run(make()), runner.run))
            return clients[-1]

        yield connect
        for client in clients:
            client.close()


@pytest.fixture
def client(connect, proxy, upstream, key):
    return connect("Client", proxy.grpc, credential=key)


@pytest.fixture
def admin(connect, proxy):
    return connect("AdminClient", proxy.grpc)


def test_the_example_runs_when_installed_from_a_git_url(checkout, launch, tmp_path):
    site = pip_install(f"git+file://{checkout}#subdirectory=client/python", tmp_path)
    assert (site / "reprise/py.typed").exists()
    assert (site / "reprise/v1/chat_pb2.pyi").exists()
    server = launch.serve(clocked=True)
    answer = server.chat(QUESTION, key=None).content
    server.drain()
    assert run_example(site, server.grpc) == f"{answer} (exact)\n{answer} (semantic)\n"


def test_a_miss_then_hits(reprise, client, proxy, upstream):
    first = client.complete(reprise.user_request(MODEL, QUESTION, system="Be brief."))
    proxy.drain()
    replies = [
        client.complete(reprise.user_request(MODEL, prompt, system="Be brief."))
        for prompt in (QUESTION, REWORDING)
    ]
    outcomes = [reprise.outcome_name(reply.outcome) for reply in (first, *replies)]
    assert outcomes == ["miss", "exact", "semantic"]
    assert {reply.content for reply in replies} == {first.content}
    (sent,) = upstream.requests
    assert [message["role"] for message in sent.json()["messages"]] == ["system", "user"]


def test_controls_and_the_credential_reach_the_server(reprise, client, upstream, key):
    client.complete(reprise.user_request(MODEL, QUESTION))
    assert upstream.requests[0].headers["Authorization"] == f"Bearer {key}"
    controls = reprise.Controls(namespace="other", only_if_cached=True)
    with pytest.raises(reprise.RepriseError) as raised:
        client.complete(reprise.user_request(MODEL, QUESTION, controls=controls))
    assert (raised.value.code, raised.value.upstream_status) == (grpc.StatusCode.NOT_FOUND, None)


def test_joined_pieces_equal_the_whole_answer(reprise, client, upstream):
    def chunk(index, delta, finish_reason=None):
        choice = {"index": index, "delta": delta, "finish_reason": finish_reason}
        return {"id": "chatcmpl-1", "model": MODEL, "choices": [choice]}

    def call(arguments, **rest):
        return {"tool_calls": [{"index": 0, "function": {"arguments": arguments}, **rest}]}

    opening = call("", id="call_1", function={"name": "reset", "arguments": '{"user"'})
    upstream.script(
        streams(
            chunk(1, {"role": "assistant", **opening}),
            chunk(0, {"role": "assistant", "content": "Use the "}),
            chunk(1, call(": 7}"), "tool_calls"),
            chunk(0, {"content": "link."}, "stop"),
            "[DONE]",
        )
    )
    request = reprise.user_request(MODEL, QUESTION)
    request.n = 2
    joined = reprise.join_pieces(client.stream(request))
    whole = client.complete(request)
    assert (joined.content, reprise.outcome_name(whole.outcome)) == ("Use the link.", "exact")
    assert json.loads(joined.choices[1].message.tool_calls[0].arguments) == {"user": 7}
    assert joined.choices == whole.choices


def test_closing_a_stream_cancels_the_upstream_call(reprise, client, upstream):
    upstream.script(streams(*stream_chunks("One two")[:2], threading.Event()))
    pieces = client.stream(reprise.user_request(MODEL, QUESTION))
    next(pieces)
    pieces.close()
    wait_for(lambda: upstream.requests[0].abandoned, "the upstream call to be cancelled")


@pytest.mark.parametrize("streamed", [False, True])
def test_an_upstream_error_keeps_its_status_and_message(reprise, client, upstream, streamed):
    upstream.script(fails(429, "Slow down."))
    request = reprise.user_request(MODEL, QUESTION)
    with pytest.raises(reprise.RepriseError, match=r"RESOURCE_EXHAUSTED: .*Slow down\.") as raised:
        list(client.stream(request)) if streamed else client.complete(request)
    assert pickle.loads(pickle.dumps(raised.value)).upstream_status == 429


def test_a_call_times_out(reprise, connect, proxy, upstream, key):
    upstream.default = hangs()
    client = connect("Client", proxy.grpc, credential=key, timeout=0.2)
    with pytest.raises(reprise.RepriseError, match="DEADLINE_EXCEEDED"):
        client.complete(reprise.user_request(MODEL, QUESTION))


def test_feedback_stops_a_wrong_hit(reprise, client, proxy):
    client.complete(reprise.user_request(MODEL, QUESTION))
    proxy.drain()
    hit = client.complete(reprise.user_request(MODEL, REWORDING))
    assert hit.outcome == reprise.Outcome.OUTCOME_SEMANTIC
    client.feedback(hit.entry_id, prompt=REWORDING)
    proxy.drain()
    again = client.complete(reprise.user_request(MODEL, REWORDING))
    assert again.outcome == reprise.Outcome.OUTCOME_MISS


def test_admin_sees_explains_and_purges(reprise, client, admin, proxy, key):
    before = admin.get_stats().requests.semantic
    controls = reprise.Controls(tags=[key])
    stored = client.complete(reprise.user_request(MODEL, QUESTION, controls=controls))
    proxy.drain()
    rewording = reprise.user_request(MODEL, REWORDING)
    explanation = admin.explain(rewording, caller=reprise.Caller(credential=key))
    assert explanation.candidate.id == stored.entry_id
    client.complete(rewording)
    proxy.drain()

    assert admin.get_history().samples[-1].requests.semantic == before + 1
    assert [hit.prompt for hit in admin.list_hits(limit=1)] == [REWORDING]
    admin.feedback(stored.entry_id, prompt=REWORDING)
    (sampled,) = [
        each
        for each in admin.get_review_sample(limit=1000).hits
        if each.hit.entry_id == stored.entry_id
    ]
    assert sampled.answer == stored.content
    marked = admin.get_stats().wrong_hits.reviews_wrong
    assert admin.review(sampled.id, wrong=True).reviews_wrong == marked + 1
    assert admin.list_hits(limit=1)[0].reported_wrong
    assert admin.get_entry(stored.entry_id).answer == stored.content
    with pytest.raises(reprise.RepriseError, match="INVALID_ARGUMENT"):
        admin.purge()
    assert admin.purge(reprise.Selector(tag=key), dry_run=True) == 1
    assert admin.purge(reprise.Selector(tag=key)) == 1
    assert list(admin.list_entries(reprise.Selector(tag=key))) == []


def test_admin_loads_pages_and_moves_entries(reprise, connect, admin, launch, key):
    prompts = {f"Question {number}" for number in range(130)}  # More than a page.
    rows = [
        reprise.LoadRequest.Row(
            request_json=json.dumps({"model": MODEL, "messages": [{"role": "user", "content": p}]}),
            controls=reprise.Controls(tags=[key], exact_only=True),
            answer_text="Yes.",
        )
        for p in prompts
    ]
    assert admin.load(rows, caller=reprise.Caller(credential=key)).entries == len(prompts)
    selector = reprise.Selector(tag=key)
    assert sorted(entry.prompt for entry in admin.list_entries(selector)) == sorted(prompts)

    other = connect("AdminClient", launch.serve(clocked=True).grpc)
    assert other.import_lines([*admin.export_lines(selector)]).entries == len(prompts)
    assert other.purge(all=True) == len(prompts)


def test_mutual_tls_and_the_admin_token(reprise, connect, launch, certificates):
    server = launch.serve(*certificates.flags(mutual=True), env={"REPRISE_ADMIN_TOKEN": "s" * 20})
    pems = (certificates.ca, certificates.client.key, certificates.client.cert)
    tls = grpc.ssl_channel_credentials(*(pem.read_bytes() for pem in pems))
    assert connect("AdminClient", server.grpc, credential="s" * 20, tls=tls).get_stats().version
    with pytest.raises(reprise.RepriseError, match="UNAUTHENTICATED"):
        connect("AdminClient", server.grpc, tls=tls).get_stats()
    with pytest.raises(reprise.RepriseError, match="UNAVAILABLE"):
        connect("AdminClient", server.grpc, credential="s" * 20, tls=True).get_stats()


def test_bad_options_are_refused_at_once(connect):
    with pytest.raises(ValueError, match="not a URL"):
        connect("Client", "http://127.0.0.1:8080/v1")
    with pytest.raises(ValueError, match=r"^the credential must be printable ASCII$"):
        connect("Client", credential="sk-secret\n")
