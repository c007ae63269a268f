"""Getting a model from the hub, which the build does for the default one."""

import os
import subprocess
from pathlib import Path

import pytest

from fake_hub import DEFAULT_MODEL, WEIGHTS, FakeHub, default_model_files, fill_hub_cache
from harness import ROOT, FakeUpstream


@pytest.fixture(scope="module")
def files():
    return default_model_files()


@pytest.fixture
def hub(files):
    return FakeHub(DEFAULT_MODEL, files)


@pytest.fixture
def host(hub):
    with FakeUpstream() as fake:
        fake.default = hub
        yield fake


@pytest.fixture
def env(host, tmp_path):
    """Empty caches, and the fake hub."""
    return {
        "REPRISE_CACHE_DIR": str(tmp_path / "cache"),
        "HF_HUB_CACHE": str(tmp_path / "hub"),
        "HF_HUB_OFFLINE": "",
        "HOME": str(tmp_path),
        "HF_ENDPOINT": host.url,
    }


@pytest.fixture
def fetch(env, files):
    """Fetches the model, and checks it. Returns None, or the message of a failure."""

    def by_the_build():
        command, environment = ROOT / "scripts/fetch-model", env | {"PATH": os.environ["PATH"]}
        result = subprocess.run(
            command, env=environment, capture_output=True, text=True, check=False
        )
        if result.returncode != 0:
            return result.stderr
        folder = Path(result.stdout.strip())
        assert all((folder / name).read_bytes() == content for name, content in files.items())
        return None

    return by_the_build


def test_a_model_is_downloaded_once(fetch, hub, host):
    assert fetch() is None
    assert (WEIGHTS, 0) in hub.downloads
    host.requests.clear()
    assert fetch() is None
    assert host.calls == 0


@pytest.mark.parametrize("takes_ranges", [True, False])
def test_a_broken_download_is_resumed_if_the_hub_can(fetch, hub, takes_ranges):
    hub.cut_weights_at, hub.takes_ranges = 1_000_000, takes_ranges
    assert "resume" in fetch()
    assert fetch() is None
    assert (WEIGHTS, 1_000_000 if takes_ranges else 0) == [
        d for d in hub.downloads if d[0] == WEIGHTS
    ][-1]


@pytest.mark.parametrize("name", [WEIGHTS, "config.json"])
def test_a_damaged_download_is_discarded(fetch, hub, files, name):
    hub.files[name] = files[name][:-1] + b"?"
    message = fetch()
    assert name in message
    assert "discarded" in message
    hub.files[name] = files[name]
    assert fetch() is None


def test_offline_it_says_what_to_do(fetch, host):
    host.stop()
    message = fetch()
    assert DEFAULT_MODEL in message
    assert "HF_ENDPOINT" in message


def test_the_offline_switch_keeps_it_off_the_network(fetch, env, host):
    env["HF_HUB_OFFLINE"] = "1"
    assert "HF_HUB_OFFLINE" in fetch()
    assert host.calls == 0


def test_the_hugging_face_cache_needs_no_network(fetch, env, host, files):
    fill_hub_cache(Path(env["HF_HUB_CACHE"]), DEFAULT_MODEL, files)
    assert fetch() is None
    assert host.calls == 0


def test_weights_in_the_hugging_face_cache_are_not_downloaded(fetch, env, hub, files):
    fill_hub_cache(Path(env["HF_HUB_CACHE"]), DEFAULT_MODEL, {WEIGHTS: files[WEIGHTS]})
    assert fetch() is None
    assert WEIGHTS not in dict(hub.downloads)


def test_it_goes_through_the_proxy_that_the_environment_names(fetch, env, host):
    with FakeUpstream() as direct:
        env.update(HF_ENDPOINT=direct.url, http_proxy=host.url)
        assert fetch() is None
        assert direct.calls == 0
