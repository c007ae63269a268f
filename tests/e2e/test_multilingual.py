"""`--embedder multilingual`, with the real model, and the advice that points to it."""

import json
import os
from pathlib import Path

import pytest

from fake_hub import FakeHub
from harness import FakeUpstream, answers, run

MODEL = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"

# A prompt, a rewording of it, and its negation. Each row is a translation of the others.
PROMPTS = {
    "en": (
        "Which plants can I keep in the bedroom?",
        "What plants can I keep in my bedroom?",
        "Which plants can I not keep in the bedroom?",
    ),
    "de": (
        "Welche Pflanzen kann ich ins Schlafzimmer stellen?",
        "Was für Pflanzen kann ich ins Schlafzimmer stellen?",
        "Welche Pflanzen kann ich nicht ins Schlafzimmer stellen?",
    ),
    "es": (
        "¿Qué plantas puedo tener en el dormitorio?",
        "¿Qué plantas se pueden tener en el dormitorio?",
        "¿Qué plantas no puedo tener en el dormitorio?",
    ),
    "ru": (
        "Какие растения можно держать в спальне?",
        "Какие растения я могу держать в спальне?",
        "Какие растения нельзя держать в спальне?",
    ),
    "zh": ("卧室里可以放什么植物？", "卧室里能放哪些植物？", "卧室里不可以放什么植物？"),
}


@pytest.fixture(scope="module")
def folder():
    if "REPRISE_TEST_MULTILINGUAL_MODEL" not in os.environ:
        pytest.skip("needs the model that scripts/test fetches")
    return Path(os.environ["REPRISE_TEST_MULTILINGUAL_MODEL"])


def snapshots_in(hub_cache):
    snapshots = hub_cache / f"models--{MODEL.replace('/', '--')}" / "snapshots"
    snapshots.mkdir(parents=True)
    return snapshots


@pytest.fixture(scope="module")
def multilingual(folder, module_launch, module_upstream, tmp_path_factory):
    """A server that finds the model in Hugging Face's cache."""
    hub_cache = tmp_path_factory.mktemp("hub")
    (snapshots_in(hub_cache) / "any").symlink_to(folder)
    env = {
        "HF_HUB_CACHE": str(hub_cache),
        "HF_HUB_OFFLINE": "1",
        "REPRISE_CACHE_DIR": str(tmp_path_factory.mktemp("cache")),
    }
    return module_launch.serve(
        "--embedder=multilingual", upstream=module_upstream, clocked=True, env=env
    )


def outcomes(server, prompts, key):
    found = []
    for prompt in prompts:
        found.append(server.chat(prompt, key=key).outcome)
        server.drain()
    return found


@pytest.mark.parametrize("language", PROMPTS)
def test_a_rewording_hits_and_a_negation_does_not(multilingual, upstream, key, language):
    upstream.default = answers("Aloe.")
    assert outcomes(multilingual, PROMPTS[language], key) == ["miss", "semantic", "miss"]


def test_a_translation_never_hits(multilingual, upstream, key):
    upstream.default = answers("Aloe.")
    refusals = multilingual.metric("reprise_guard_refusals_total", guard="language")
    assert outcomes(multilingual, [row[0] for row in PROMPTS.values()], key) == ["miss"] * 5
    assert multilingual.metric("reprise_guard_refusals_total", guard="language") == refusals + 4


def test_each_language_gets_its_own_answer(multilingual, upstream, key):
    language_of = {row[0]: language for language, row in PROMPTS.items()}
    upstream.default = answers(lambda prompt: f"Aloe ({language_of.get(prompt)}).")
    outcomes(multilingual, language_of, key)
    for language, (_, rewording, _) in PROMPTS.items():
        assert multilingual.chat(rewording, key=key).content == f"Aloe ({language})."


def test_only_the_pinned_files_will_do(tmp_path):
    """The hub and the cache both hold other files, and the hub vouches for its own."""
    snapshot = snapshots_in(tmp_path / "hub") / "any"
    snapshot.mkdir()
    (snapshot / "config.json").write_text("{}")
    with FakeUpstream() as host:
        host.default = FakeHub(MODEL, {"config.json": b"{}"})
        env = {
            "HF_ENDPOINT": host.url,
            "HF_HUB_CACHE": str(tmp_path / "hub"),
            "HF_HUB_OFFLINE": "",
            "REPRISE_CACHE_DIR": str(tmp_path / "cache"),
        }
        listeners = [f"--{name}=127.0.0.1:0" for name in ("grpc", "http", "admin")]
        result = run("serve", "--upstream=mock", "--embedder=multilingual", *listeners, env=env)
        assert "/resolve/main/" not in host.requests[0].target
    assert result.returncode != 0
    assert "config.json does not have the digest" in result.stderr


def test_statistics_and_the_diagnosis_point_to_the_setting(launch, key):
    server = launch.serve(clocked=True)
    outcomes(server, PROMPTS["en"], key)
    assert "multilingual" not in server.verb("diagnose").stdout + server.verb("stats").stdout
    outcomes(server, [PROMPTS[language][0] for language in ("de", "ru", "zh")], key)
    findings = json.loads(server.verb("diagnose", "--json").stdout)["findings"]
    assert sum(f["requests"] for f in findings if f["setting"] == "--embedder multilingual") == 3
    share = json.loads(server.verb("stats", "--json").stdout)["foreign_share"]
    assert share == pytest.approx(3 / (3 + len(PROMPTS["en"])))
    assert "--embedder multilingual" in server.verb("stats").stdout


def test_the_diagnosis_does_not_point_to_it_once_it_is_set(multilingual, upstream, key):
    outcomes(multilingual, [row[0] for row in PROMPTS.values()], key)
    diagnosis = multilingual.verb("diagnose").stdout
    assert "not in English" in diagnosis
    assert "Try: --embedder" not in diagnosis
    assert "--embedder" not in multilingual.verb("stats").stdout
