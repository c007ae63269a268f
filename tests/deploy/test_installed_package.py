"""The .deb and the .tar.gz, unpacked outside the checkout."""

import shlex
import subprocess

import pytest
from deploying import check_semantic_hit, serving

from harness import BUILD, ROOT


def output(*command):
    return subprocess.check_output(command, text=True).strip()


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    output("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
    return folder


@pytest.fixture(scope="module")
def isolated():
    """A command prefix that hides the checkout and the download cache from what follows."""
    unshare = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*unshare, "true"], check=False).returncode != 0:
        pytest.skip("needs a mount namespace")
    hidden = (
        output(ROOT / "scripts/fetch-native"),
        output(ROOT / "scripts/fetch-model"),
        BUILD,
        ROOT,
    )
    mounts = "".join(f"mount -t tmpfs none {shlex.quote(str(path))} && " for path in hidden)
    return [*unshare, "sh", "-c", f'cd / && {mounts}exec "$@"', "sh"]


@pytest.fixture(scope="module", params=["deb", "tar"])
def prefix(request, packages, tmp_path_factory):
    folder = tmp_path_factory.mktemp("a prefix")
    if request.param == "deb":
        output("dpkg-deb", "--extract", *packages.glob("*.deb"), folder)
        return folder / "usr"
    output("tar", "-xf", *packages.glob("*.tar.gz"), "-C", folder, "--strip-components=1")
    return folder


def test_it_serves_a_semantic_hit_with_the_build_out_of_reach(prefix, isolated, tmp_path):
    link = tmp_path / "reprise"  # As if from a folder on PATH.
    link.symlink_to(prefix / "bin/reprise")
    with serving(["serve", "--upstream=mock"], program=[*isolated, link]) as server:
        check_semantic_hit(server)


def test_the_isolation_stops_a_program_that_was_not_installed(isolated, tmp_path):
    output("cp", BUILD / "reprise", tmp_path)
    result = subprocess.run([*isolated, tmp_path / "reprise"], capture_output=True, text=True)
    assert "libopenvino" in result.stderr


def test_it_holds_the_notices_and_nothing_needless(prefix):
    assert {path.name for path in prefix.iterdir()} == {"bin", "lib", "share"}
    licenses = prefix / "share/reprise/licenses"
    for name in ("THIRD_PARTY_NOTICES.md", "openvino/LICENSE", "hnswlib/LICENSE"):
        assert "Apache" in (licenses / name).read_text()
    plugins = [path.name for path in prefix.glob("lib/reprise/*plugin*")]
    assert plugins == ["libopenvino_intel_cpu_plugin.so"]
    assert all(path.stat().st_mode & 0o004 for path in prefix.rglob("*"))


def test_the_deb_names_the_system_libraries_that_it_needs(packages):
    depends = output("dpkg-deb", "--field", *packages.glob("*.deb"), "Depends")
    for library in ("ca-certificates", "libgrpc++", "libcurl4", "libsqlite3"):
        assert library in depends
    assert "tbb" not in depends
