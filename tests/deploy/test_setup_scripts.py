"""Which packages the scripts ask for, on each kind of system."""

import subprocess

import pytest

from harness import ROOT

# On a system with no packages, with a stand-in for installing them.
NEED_BUILD_PACKAGES = """
set -euo pipefail
source scripts/lib/setup.sh
os_release="$1"
dpkg-query() { :; }
sudo() { :; }
as_root() { echo "would install"; }
need_debian build
"""


def needs(tmp_path, os_release):
    path = tmp_path / "os-release"
    if os_release:
        path.write_text(os_release)
    command = ["bash", "-c", NEED_BUILD_PACKAGES, "build", path]
    return subprocess.check_output(command, cwd=ROOT, stderr=subprocess.STDOUT, text=True)


@pytest.mark.parametrize(("release", "boost"), [(12, "libboost1.81-dev"), (13, "libboost-dev")])
def test_each_debian_gets_its_own_packages(tmp_path, release, boost):
    said = needs(tmp_path, f'VERSION_ID="{release}"\nID=debian\n')
    assert "would install" in said
    assert [word for word in said.split() if "boost" in word] == [boost]


@pytest.mark.parametrize(
    "os_release",
    [None, 'ID=debian\nVERSION_ID="11"\n', 'ID=ubuntu\nID_LIKE=debian\nVERSION_ID="24.04"\n'],
)
def test_other_systems_are_told_what_to_install(tmp_path, os_release):
    said = needs(tmp_path, os_release)
    assert "would install" not in said
    assert {"cmake", "libgrpc++-dev", "libboost-dev"} <= set(said.split())
