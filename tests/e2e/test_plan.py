"""`reprise plan` and `reprise experiment`."""

import csv
import json
import math
import os
from xml.etree import ElementTree

import pytest

from harness import run

EXAMPLE = {"p": [0.7, 0.3], "c": [1, 1], "d": [[0, 0.5], [0.5, 0]], "k": 1}


def plan(instance, *flags):
    result = run("plan", "-", *flags, input=json.dumps(instance))
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_prints_the_cache_its_loss_and_its_guarantee():
    curvature = 1 - 0.15 / 0.65
    beta = curvature / (1 - curvature)
    assert plan(EXAMPLE) == {
        "cache": [0],
        "loss": 0.15,
        "curvature": pytest.approx(curvature),
        "guarantee": pytest.approx(math.expm1(beta) / beta),
    }


@pytest.mark.parametrize(
    ("change", "cache", "loss"),
    [
        ({"k": 0}, [], 1),
        ({"k": 7}, [0, 1], 0),
        ({"d": [[-2.2e-16, 0.5], [0.5, 1.2e-7]]}, [0], 0.15),
        ({"gamma": 4}, [0], 0.3),
        ({"d": [[0, 0.1], [0.9, 0]]}, [1], 0.07),
        ({"p": [], "c": [], "d": []}, [], 0),
    ],
)
def test_variations(change, cache, loss):
    result = plan(EXAMPLE | change)
    assert (result["cache"], result["loss"]) == (cache, loss)


def test_a_useless_guarantee_is_null():
    result = plan(EXAMPLE | {"d": [[0, 0], [0, 0]]})
    assert (result["curvature"], result["guarantee"]) == (1, None)


def test_brute_force_can_beat_reverse_greedy():
    distances = [[0, 0.2, 1], [0.2, 0, 0.2], [1, 0.2, 0]]
    result = plan({"p": [0.45, 0.1, 0.45], "c": [1] * 3, "d": distances, "k": 1}, "--brute-force")
    assert (result["cache"], result["loss"]) == ([2], 0.47)
    assert result["brute_force"] == {"cache": [1], "loss": 0.18}


def test_brute_force_refuses_a_large_instance():
    distances = [[int(q != u) for u in range(60)] for q in range(60)]
    instance = {"p": [1] * 60, "c": [1] * 60, "d": distances, "k": 30}
    result = run("plan", "-", "--brute-force", input=json.dumps(instance))
    assert result.returncode == 1
    assert "too many ways to choose 30 of 60" in result.stderr


LINES = '{\n"p": [0.7, 0.3],\n"c": [1, 1],\n"d": [[0, 0.5],\n[0.5, 0]],\n"k": 1\n}\n'


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("0.3]", "-0.3]", "2: p[1] is -0.3; it must not be negative"),
        ("[1, 1]", '[1, "1"]', "3: c[1] is not a number"),
        ("[1, 1]", "[1]", "3: c has length 1, but p has length 2"),
        ("[1, 1]", "[1, 1e999]", "3: invalid JSON: number overflow"),
        ("[1, 1]", "[1, NaN]", "3: invalid JSON"),
        ("[0.5, 0]]", "[0.5]]", "5: d[1] has length 1"),
        ("[0.5, 0]]", "[0.5, 1]]", "5: d[1][1] is 1; a prompt's distance to itself is 0"),
        ('"k": 1', '"k": 1.5', "6: k is 1.5; it must be a whole number"),
        ('"k": 1', '"K": 1', '6: unknown field "K"'),
        ('"k": 1', '"k": 1, "k": 2', "6: k appears twice"),
        (',\n"k": 1', "", "1: the field k is missing"),
        ("[0.7, 0.3]", "[" * 100, "2: the JSON nests too deeply"),
        (LINES, "[]", "1: expected a JSON object"),
        (LINES, "", "1: invalid JSON"),
    ],
)
def test_a_malformed_instance_names_its_line_and_cause(tmp_path, old, new, error):
    path = tmp_path / "instance.json"
    path.write_text(LINES.replace(old, new))
    result = run("plan", path)
    assert (result.returncode, result.stdout) == (1, "")
    assert f"{path}:{error}" in result.stderr
    assert result.stderr.count("\n") == 1


@pytest.fixture(scope="module")
def panels(tmp_path_factory):
    if "REPRISE_TEST_SANITIZER" in os.environ:
        pytest.skip("too slow under a sanitizer")
    folder = tmp_path_factory.mktemp("experiment") / "new"
    result = run("experiment", "--out", folder, "--seeds", 2)
    assert result.returncode == 0, result.stderr
    return folder


def means(panels, panel, measure, algorithm, scale="0.05"):
    """By x."""
    with (panels / f"{panel}.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.reader(file) if row[:3] == [measure, scale, algorithm]]
    assert rows
    return {float(row[3]): float(row[4]) for row in rows}


def test_every_panel_has_a_table_and_a_plot(panels):
    plots = sorted(panels.glob("*.svg"))
    assert "".join(plot.name[0] for plot in plots) == "abcdefgh"
    for plot in plots:
        paths = ElementTree.parse(plot).findall(".//{*}path")
        assert any("fill-opacity" in path.attrib for path in paths), "no deviation band"
        assert not any("nan" in path.attrib["d"] for path in paths)
        assert plot.with_suffix(".csv").read_text(encoding="utf-8").startswith("measure,")


def test_nothing_beats_brute_force(panels):
    best = means(panels, "a-loss", "loss", "Brute force", scale="")
    assert list(best.values()) == sorted(best.values(), reverse=True)
    for rival in ("Reverse Greedy", "LFU"):
        assert all(best[k] <= x for k, x in means(panels, "a-loss", "loss", rival, "").items())


def test_a_cache_that_never_changes_pays_for_its_fills_once(panels):
    free = means(panels, "c-regret", "regret", "LFU")
    charged = means(panels, "c-regret", "regret_with_fills", "LFU")
    fills = [(charged[t] - free[t]) * t for t in free]
    assert 0 < fills[0] <= 5
    assert fills == pytest.approx([fills[0]] * len(fills), abs=1e-3)


def test_only_the_low_switching_learner_plans_seldom(panels):
    assert means(panels, "f-switches", "plans", "CLCB-SC")[10_000] == 10_000
    assert means(panels, "f-switches", "plans", "CLCB-SC-LS")[10_000] < 21 * 6


def test_experiment_needs_a_folder_that_it_can_write(tmp_path):
    (tmp_path / "file").touch()
    assert "--out DIR is required" in run("experiment").stderr
    assert "cannot create" in run("experiment", "--out", tmp_path / "file" / "below").stderr
