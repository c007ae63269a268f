"""`reprise replay` and `reprise fit-prior`."""

import json
import xml.etree.ElementTree as ET

import pytest

from harness import ROOT, run, shared_data

SHOP = ROOT / "examples" / "shop.jsonl"
TRAPS = ROOT / "tests" / "data" / "traps.jsonl"


def replay(*arguments):
    result = run("replay", "--json", *arguments)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def write(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def test_the_sample_beats_every_threshold_that_is_as_careful():
    report = replay(SHOP, "--repeat", "0.1")
    assert report["requests"] == 240
    assert report["first_time"]["requests"] == 218
    assert report["semantic_hits"] > 60
    assert report["wrong_share"] <= 0.02
    hits = report["exact_hits"] + report["semantic_hits"]
    assert report["saved_share"] == pytest.approx(hits / 240, abs=1e-5)
    assert [other["min_similarity"] for other in report["others"]] == [0.8, 0.9, 0.95]
    for other in report["others"]:
        assert other["wrong_hits"] > report["wrong_hits"] or other["saved"] < report["saved"]


def test_a_simulated_check_adds_hits_at_a_cost_and_says_what_it_is():
    flags = (SHOP, "--baselines=false")
    plain = replay(*flags)
    checked = replay(*flags, "--check-error=0", "--check-cost=0.2")
    assert (plain["checks"], "simulated_check" in plain) == (0, False)
    assert checked["simulated_check"] == {"error": 0, "cost": 0.2}
    assert checked["semantic_hits"] > plain["semantic_hits"]
    assert checked["saved"] == pytest.approx(checked["semantic_hits"] - 0.2 * checked["checks"])
    assert replay(*flags, "--check-error=0", "--check-cost=1")["checks"] == 0

    text = run("replay", *flags, "--check-error=0.03").stdout
    assert "This is a simulation" in text
    assert "Its standing was unverified. About" in text


def test_a_check_cannot_be_simulated_without_labels(tmp_path):
    path = write(tmp_path / "log.jsonl", [{"prompt": "How do I reset my password?"}])
    assert "needs a group column" in run("replay", path, "--check-error=0.03").stderr


def test_a_seed_repeats_exactly():
    flags = (SHOP, "--capacity=20", "--answers=reworded", "--cost-spread=1", "--thresholds=0.9")
    first = replay(*flags)
    assert replay(*flags) == first
    assert replay(*flags, "--seed=2") != first
    assert [other["retention"] for other in first["others"]] == ["lru", "lru", "lfu"]


def test_csv_with_other_columns_in_order_with_costs(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "Text;Intent;Price\n"
        "How do I reset my password?;reset;4\n"
        "How can I reset my password?;reset;4\n"
        "Hi, how do I reset my password?;mislabelled;1\n"
        "How do I reset my password?;reset;1\n"
    )
    columns = ("--prompt-column=text", "--group-column=intent", "--cost-column=price")
    report = replay(path, *columns, "--keep-order", "--baselines=false")
    counts = [report[name] for name in ("exact_hits", "semantic_hits", "wrong_hits", "saved_share")]
    assert counts == [1, 2, 1, 0.6]


def test_pairs_follow_a_file_in_one_scope_and_are_plotted(tmp_path):
    plot = tmp_path / "plot.svg"
    traps = [row for row in map(json.loads, TRAPS.read_text().splitlines()) if not row["same"]]
    pairs = write(tmp_path / "pairs.jsonl", traps)
    report = replay(SHOP, "--then", pairs, "--budgets=0.05", "--thresholds=0.9", "--plot", plot)
    assert [part["requests"] for part in report["files"]] == [218, 60]
    assert report["others"][-1]["wrong_hits"] > max(10, 5 * report["wrong_hits"])
    assert "Reprise, by budget" in "".join(ET.parse(plot).getroot().itertext())


def test_without_groups_wrong_hits_are_unknown(tmp_path):
    rows = [{"prompt": "Where is my parcel?"}, {"prompt": "Hi, where is my parcel?"}]
    report = replay(write(tmp_path / "log.jsonl", rows), "--baselines=false")
    assert (report["semantic_hits"], report["wrong_hits"]) == (1, None)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", [], "no prompts"),
        ('{"prompt": "a"}\n{"text": "b"}\n', [], ':2: the row has no "prompt"'),
        ('{"prompt": ["a"]}\n', [], ':1: "prompt" must be text'),
        ('{"prompt": "a", "cost": -1}\n', [], ":1: cost is negative"),
        ('{"a": "x", "b": "y"}\n', [], ':1: the pair has no "same"'),
        ('{"prompt": "a"}\n', ["--group-column=label"], 'no row has "label"'),
        ('{"prompt": "a"}\n', ["--thresholds=0.9,2"], "--thresholds"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, text, flags, message):
    path = tmp_path / "bad.jsonl"
    path.write_text(text)
    result = run("replay", path, *flags)
    assert result.returncode != 0
    assert result.stderr.count("\n") == 1
    assert message in result.stderr


def test_free_text_answers_keep_near_the_budget(tmp_path):
    lines = shared_data("bitext.jsonl").read_text().splitlines()
    path = write(tmp_path / "part.jsonl", map(json.loads, lines[::4]))
    report = replay(path, "--repeat=0.1", "--answers=resampled", "--baselines=false")["first_time"]
    assert report["semantic_share"] > 0.15
    assert report["wrong_hits"] <= 0.02 * report["semantic_hits"] + 5


def test_fit_prior_prints_a_row_for_each_shipped_weight():
    result = run("fit-prior", "--data", SHOP)
    assert result.returncode == 0, result.stderr
    shipped = (ROOT / "core" / "risk" / "prior_weights.inc").read_text()

    def names(text):
        return [line.partition("// ")[2] for line in text.splitlines()]

    assert names(result.stdout) == names(shipped)
    assert result.stdout != shipped
