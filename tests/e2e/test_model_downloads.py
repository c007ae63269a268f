"""Getting a model from the hub: the build does for the default one, and `--embedder` for any."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from fake_hub import DEFAULT_MODEL, WEIGHTS, FakeHub, default_model_files, fill_hub_cache
from harness import BUILD, PATIENCE, ROOT, FakeUpstream, hangs, run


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


def refusal(model, env):
    listeners = [f"--{name}=127.0.0.1:0" for name in ("grpc", "http", "admin")]
    result = run("serve", "--upstream=mock", f"--embedder={model}", *listeners, env=env)
    assert result.returncode != 0
    return result.stderr


def embedder_id(server):
    return server.admin.get("/admin/v1/stats").json()["embedder"]


@pytest.fixture(scope="module")
def default_id(module_launch):
    return embedder_id(module_launch.serve())


@pytest.fixture(params=["build", "serve"])
def fetch(request, env, files, launch, default_id):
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

    def by_the_proxy():
        try:
            server = launch.serve(f"--embedder={DEFAULT_MODEL}", env=env)
        except AssertionError as error:
            assert "exited with 1" in str(error)
            return str(error)
        assert embedder_id(server) == default_id
        return None

    return by_the_build if request.param == "build" else by_the_proxy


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


def test_the_default_model_is_never_downloaded_by_the_proxy(launch, env, host):
    launch.serve(env=env)
    assert host.calls == 0


def test_a_model_that_cannot_run_is_refused_before_its_weights(env, host, files):
    config = json.dumps(json.loads(files["config.json"]) | {"model_type": "mpnet"}).encode()
    host.default = hub = FakeHub("some/model", files | {"config.json": config})
    assert 'some/model: config.json: model_type is "mpnet"' in refusal("some/model", env)
    assert WEIGHTS not in dict(hub.downloads)
    assert list(Path(env["REPRISE_CACHE_DIR"]).rglob("*.json")) == []


def test_what_the_hub_lacks_is_named(env, hub):
    assert "no public model of that name" in refusal("no/model", env)
    del hub.files[WEIGHTS]
    assert f"the hub has no {WEIGHTS}" in refusal(DEFAULT_MODEL, env)


def test_a_cache_folder_that_cannot_be_made_is_named(env):
    Path(env["REPRISE_CACHE_DIR"]).touch()
    assert "REPRISE_CACHE_DIR" in refusal(DEFAULT_MODEL, env)


def test_a_folder_comes_before_the_hub(launch, env, host, files, tmp_path, default_id):
    for name, content in files.items():
        (tmp_path / "my/model" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "my/model" / name).write_bytes(content)
    assert embedder_id(launch.serve("--embedder=my/model", env=env, cwd=tmp_path)) == default_id
    assert host.calls == 0


def test_ctrl_c_stops_a_download(env, host):
    host.script(hangs())
    command = [BUILD / "reprise", "serve", "--upstream=mock", f"--embedder={DEFAULT_MODEL}"]
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
        host.wait_for_calls(1)
        process.send_signal(signal.SIGINT)
        assert "interrupted" in process.communicate(timeout=PATIENCE)[1]
