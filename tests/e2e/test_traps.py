"""Pairs of prompts that look alike, through a running server, on a new cache and on a warm one."""

import json
import random

import pytest

from harness import ROOT, answers, shared_data


def rows_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def pairs_in(*names):
    return [pair for name in names for pair in rows_of(ROOT / "tests" / "data" / f"{name}.jsonl")]


def ask(proxy, prompt, key, **options):
    reply = proxy.chat(prompt, key=key, **options)
    proxy.drain()
    return reply


def faults_on_a_new_cache(proxy, upstream, key, pairs):
    """The traps that were served, and the rewordings that were not."""
    upstream.default = answers(lambda prompt: f"You asked: {prompt}")
    faults = {False: [], True: []}
    for number, pair in enumerate(pairs):
        assert ask(proxy, pair["a"], f"{key}-{number}").outcome == "miss"
        if (ask(proxy, pair["b"], f"{key}-{number}").outcome == "semantic") != pair["same"]:
            faults[pair["same"]].append(pair)
    return faults[False], faults[True]


def test_a_new_cache_serves_rewordings_and_no_trap(proxy, upstream, key):
    served, missed = faults_on_a_new_cache(proxy, upstream, key, pairs_in("traps", "field_pairs"))
    assert served == []
    assert len(missed) <= 2, missed
    for guard in ("number", "code", "roles", "identifier", "verifier"):
        assert proxy.metric("reprise_guard_refusals_total", guard=guard) > 0
    assert proxy.metric("reprise_guard_refusals_total", guard="negation") == 0


def test_it_does_so_on_other_pairs_of_the_same_kinds(proxy, upstream, key):
    served, missed = faults_on_a_new_cache(proxy, upstream, key, pairs_in("more_traps"))
    # The verifier takes these two verbs for synonyms, as docs/verifier.md says.
    assert {pair["b"] for pair in served} <= {"Who designed the Eiffel Tower?"}
    assert len(missed) <= 4, str(missed)


@pytest.mark.parametrize("traffic", ["shop", "banking77"])
def test_easy_traffic_loosens_no_trap(launch, upstream, key, traffic):
    if traffic == "shop":
        rows = rows_of(ROOT / "examples" / "shop.jsonl")
    else:
        rows = rows_of(shared_data("banking77.jsonl"))[:600]
    random.Random(1).shuffle(rows)
    groups = {row["prompt"]: row["group"] for row in rows}
    upstream.default = answers(
        lambda prompt: (
            f"See the page on {groups[prompt]}."
            if prompt in groups
            else f"As to that, {prompt.lower()} is another matter."
        )
    )
    proxy = launch.serve(upstream=upstream, clocked=True)
    warm = [ask(proxy, prompt, key).outcome for prompt in groups]
    assert warm.count("semantic") > 0.4 * len(warm)

    served, hits = [], 0
    for pair in pairs_in("traps", "field_pairs"):
        first = ask(proxy, pair["a"], key)
        second = ask(proxy, pair["b"], key, headers={"Cache-Control": "no-store"})
        if pair["same"]:
            hits += second.outcome in ("exact", "semantic")
        elif second.outcome == "semantic":
            # The second may be a plain question of the warm traffic, and rightly get its answer.
            has_the_firsts = first.outcome == "miss" and second.content == first.content
            if has_the_firsts or pair["kind"] in ("task", "condition"):
                served.append(pair)
        if first.entry_id and pair["a"] not in groups and first.outcome == "miss":
            proxy.verb("purge", "--id", first.entry_id)
    assert served == []
    assert hits >= 18
