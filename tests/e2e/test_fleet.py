"""Replicas around a real Redis."""

import itertools
import re
import signal
from contextlib import closing

import pytest

from contents import (
    QUESTION,
    REWORDING,
    ask,
    filled,
    is_held,
    numbered,
    other_embedder,
    purge,
    wait_until_indexed,
)
from harness import wait_for
from redis_server import Link, RedisServer

SCOPE_KEY = "--scope-key=a secret that the operator chose"
_markers = (numbered(number, "marker") for number in itertools.count())


@pytest.fixture
def redis(tmp_path):
    with RedisServer(tmp_path) as server:
        yield server


@pytest.fixture
def link(redis):
    with closing(Link(redis)) as relay:
        yield relay


@pytest.fixture
def join(redis, launch):
    return lambda *flags, via=redis: launch.serve("--redis", via.url, *flags)


def wait_connected(*replicas, connected=1):
    for replica in replicas:
        wait_for(lambda r=replica: r.metric("fleet_connected") == connected, "the connection")


def wait_held(prompt, *replicas):
    for replica in replicas:
        wait_for(lambda r=replica: is_held(r, prompt), f"{prompt} to arrive")


def settle(source, *others):
    """Returns when the others have read all that `source` has sent so far."""
    marker = next(_markers)
    ask(source, marker)
    wait_held(marker, *others)


def cut(link, replica):
    link.up = False
    wait_connected(replica, connected=0)


def skipped(replica):
    return replica.metric("fallbacks_total", reason="fleet_skipped")


def test_three_replicas_share_answers_and_purges(join, redis, link):
    a, b, c = join(via=link), join(), join()
    wait_connected(a, b, c)
    first = ask(a, QUESTION)
    wait_held(QUESTION, b, c)
    assert ask(b, QUESTION).entry_id == first.entry_id
    wait_until_indexed(c)
    reworded = ask(c, REWORDING)
    assert (reworded.outcome, reworded.content) == ("semantic", first.content)
    assert not is_held(b, QUESTION, key="sk-another")
    assert QUESTION.encode() in link.sent
    assert b"sk-test" not in link.sent

    for selector in ({"entry_id": first.entry_id}, {"tag": "t"}, {"similar_to": REWORDING}, {}):
        ask(a, QUESTION, tags="t")
        wait_held(QUESTION, b, c)
        assert purge(b, **selector) >= 1
        settle(b, a, c)
        assert not any(is_held(replica, QUESTION) for replica in (a, b, c)), selector
    wait_for(lambda: QUESTION.encode() not in redis.stream(), "the text to leave Redis")
    assert [skipped(replica) for replica in (a, b, c)] == [0, 0, 0]


def test_a_new_replica_starts_warm_and_sends_nothing_twice(join, redis):
    a = join()
    wait_connected(a)
    prompts = filled(a, 150)
    wait_for(lambda: redis.stream_length() >= len(prompts), "the answers")
    length = redis.stream_length()
    a.stop()

    b = join()
    assert b.metric("entries") == len(prompts)
    assert {prompt: ask(b, prompt).entry_id for prompt in prompts} == prompts
    b.stop()
    assert redis.stream_length() == length


def test_a_cut_off_replica_catches_up_both_ways_after_a_trim(join, redis, link):
    flags = ["--redis-stream-length=100"]
    a, b = join(*flags), join(*flags, via=link)
    wait_connected(a, b)
    theirs, ours = filled(a, 2, "shared").items()
    settle(a, b)

    cut(link, b)
    purge(a, entry_id=theirs[1])
    purge(b, entry_id=ours[1])
    ask(b, numbered(0, "alone"), tags="stale")
    ask(b, numbered(1, "alone"))
    purge(a, tag="stale")
    last = list(filled(a, 300))[-1]
    wait_for(lambda: last.encode() in redis.stream(), "the answers")
    assert redis.stream_length() < 200
    assert b"purge" not in redis.stream()

    link.up = True
    wait_held(last, b)
    wait_held(numbered(1, "alone"), a)
    for replica in (a, b, join()):
        for prompt in (theirs[0], ours[0], numbered(0, "alone")):
            assert not is_held(replica, prompt)


def test_a_replica_that_was_stopped_does_not_bring_a_purged_answer_back(join, redis, tmp_path):
    folder = ("--data-dir", tmp_path / "b")
    a, b = join(), join(*folder)
    wait_connected(a, b)
    entry = ask(a, QUESTION).entry_id
    wait_held(QUESTION, b)
    b.stop()
    purge(a, entry_id=entry)
    a.stop()
    redis.call("XTRIM", "reprise:changes", "MAXLEN", 0)

    b = join(*folder)
    wait_connected(b)
    assert not is_held(b, QUESTION)
    assert not is_held(join(), QUESTION)


def test_a_purge_from_another_replica_leaves_the_data_folder(join, tmp_path):
    folder = tmp_path / "data"
    first, second = join(), join("--data-dir", folder)

    def is_on_disk():
        return any(b"Doomed" in path.read_bytes() for path in folder.iterdir())

    ask(first, numbered(0, "Doomed"), tags="doomed")
    wait_for(is_on_disk, "the write")
    purge(first, tag="doomed")
    wait_for(lambda: not is_on_disk(), "the overwriting")
    assert not is_held(second, numbered(0, "Doomed"))


def test_a_purge_made_alone_survives_a_crash_and_then_spreads(join, link, tmp_path):
    folder = ("--data-dir", tmp_path / "b")
    a, b = join(), join(*folder, via=link)
    wait_connected(a, b)
    entry = ask(a, QUESTION).entry_id
    wait_held(QUESTION, b)
    cut(link, b)
    purge(b, entry_id=entry)
    b.kill()

    b = join(*folder)
    wait_connected(b)
    settle(b, a)
    assert not is_held(a, QUESTION)
    assert not is_held(b, QUESTION)


def test_redis_restarts_empty_and_a_newcomer_gets_there_first(join, redis, link):
    a = join(via=link)
    wait_connected(a)
    kept, doomed = filled(a, 2).items()
    purge(a, entry_id=doomed[1])
    wait_for(lambda: int(redis.call("SCARD", "reprise:purges")) == 1, "the purge")
    cut(link, a)
    redis.stop()
    redis.start()

    newcomer = join()
    wait_connected(newcomer)
    link.up = True
    wait_held(kept[0], newcomer, a)
    assert int(redis.call("SCARD", "reprise:purges")) == 1
    settle(newcomer, a)


@pytest.mark.parametrize("supplied", [False, True])
def test_redis_is_down_at_the_start(join, redis, supplied):
    redis.stop()
    a, b = (join(*[SCOPE_KEY] * supplied) for _ in range(2))
    assert [ask(a, QUESTION).outcome for _ in range(2)] == ["miss", "exact"]
    assert a.metric("fleet_connected") == 0
    assert a.metric("fallbacks_total", reason="fleet_failed") > 0

    redis.start()
    wait_connected(a, b)
    settle(a, b)
    settle(b, a)
    if supplied:
        wait_held(QUESTION, b)
        assert redis.call("GET", "reprise:scope-key").strip() == b""


def test_a_frozen_redis_holds_up_no_request_and_no_stop(join, redis):
    a, b, c = join(), join(), join()
    wait_connected(a, b, c)
    redis.process.send_signal(signal.SIGSTOP)
    assert [ask(a, QUESTION).outcome for _ in range(2)] == ["miss", "exact"]
    assert purge(a, tag="nothing") == 0
    c.stop()
    wait_connected(a, connected=0)
    redis.process.send_signal(signal.SIGCONT)
    wait_held(QUESTION, b)


def test_a_full_redis_delays_sharing_and_loses_nothing(join, redis):
    a, b = join(), join()
    wait_connected(a, b)
    redis.call("CONFIG", "SET", "maxmemory", 1)
    ask(a, QUESTION)
    wait_for(lambda: "OOM" in a.log, "the refusal")
    redis.call("CONFIG", "SET", "maxmemory", 0)
    wait_held(QUESTION, b)


def fill_up(redis):
    """Adds messages that are far from expiring, and leaves no room for more."""
    for _ in range(40):
        redis.call("XADD", "reprise:changes", "*", "filler", "x" * 100_000)
    used = re.search(rb"used_memory:(\d+)", redis.call("INFO", "memory"))[1]
    redis.call("CONFIG", "SET", "maxmemory", int(used) - 1_000_000)


def test_a_full_redis_drops_its_oldest_answers_to_share_new_ones(join, redis):
    a, b = join(), join()
    wait_connected(a, b)
    fill_up(redis)
    settle(a, b)
    assert 10 < redis.stream_length() < 40
    assert a.metric("fallbacks_total", reason="fleet_shed") > 0
    assert a.metric("fallbacks_total", reason="fleet_failed") == 0


def test_a_purge_gets_through_a_full_redis(join, redis):
    a, b = join(), join()
    wait_connected(a, b)
    entry = ask(a, QUESTION).entry_id
    wait_held(QUESTION, b)
    fill_up(redis)
    purge(a, entry_id=entry)
    wait_for(lambda: not is_held(b, QUESTION), "the purge")


def test_malformed_and_foreign_messages_are_skipped(join, redis):
    a, b, stranger = join(), join(), join(SCOPE_KEY)
    wait_connected(a, b, stranger)
    settle(a, b)
    for fields in (("x", "y"), ("purge", "rubbish"), ("answer", "rubbish", "signature", "x" * 16)):
        redis.call("XADD", "reprise:changes", "*", *fields)
    redis.call("SADD", "reprise:purges", "rubbish")
    ask(stranger, QUESTION)
    wait_for(lambda: skipped(b) == 5, "five messages to be skipped")
    settle(a, b)
    assert b.metric("entries") == 2


def test_messages_older_than_any_answer_leave_the_stream(join, redis):
    redis.call("XADD", "reprise:changes", "1-1", "sent", "in 1970")
    redis.call("XADD", "reprise:changes", "*", "sent", "today")
    join()
    wait_for(lambda: b"in 1970" not in redis.stream(), "the trim")
    assert b"today" in redis.stream()


def test_fleets_with_other_prefixes_stay_apart(join):
    a, b, other = join(SCOPE_KEY), join(SCOPE_KEY), join(SCOPE_KEY, "--redis-prefix=other")
    settle(a, b)
    assert other.metric("entries") == 0


def test_a_replica_with_another_embedder_embeds_again(join, upstream):
    a, b = join(), join(*other_embedder(upstream))
    wait_connected(a, b)
    ask(a, QUESTION)
    wait_held(QUESTION, b)
    wait_until_indexed(b)
    assert ask(b, QUESTION.upper()).outcome == "semantic"


def test_tls_a_user_and_a_database(launch, tmp_path, certificates):
    server, client = certificates.server, certificates.client
    settings = [
        *("--tls-cert-file", server.cert, "--tls-key-file", server.key),
        *("--tls-ca-cert-file", certificates.ca),
        *("--user", "default", "off"),
        *("--user", "fleet", "on", ">p@ss-hush", "~reprise:*", "+select", "+time", "+get", "+set"),
        *("+sadd", "+srem", "+scard", "+smembers", "+xadd", "+xread", "+xdel", "+xtrim"),
    ]
    identity = ["--redis-cert", client.cert, "--redis-key", client.key]
    trusting = [*identity, "--redis-ca", certificates.ca]
    with RedisServer(tmp_path, *settings, tls=True) as redis:
        url = f"rediss://fleet:p%40ss-hush@127.0.0.1:{redis.port}/2"
        a = launch.serve("--redis", url, *trusting)
        b = launch.serve(
            f"--redis=rediss://fleet@localhost:{redis.port}/2",
            *trusting,
            env={"REPRISE_REDIS_PASSWORD": "p@ss-hush"},
        )
        wait_connected(a, b)
        settle(a, b)

        for flags, cause in (
            ([url, *identity], "its certificate is not trusted"),
            ([url.replace("p%40ss", "wrong"), *trusting], "WRONGPASS"),
        ):
            refused = launch.serve("--redis", *flags)
            wait_for(lambda r=refused, c=cause: c in r.log, cause)
            assert refused.metric("fleet_connected") == 0
            assert "hush" not in refused.log + a.log + refused.admin.get("/metrics").text
