"""The C++ client, as its users get it: installed, and found by CMake."""

import os
import subprocess

import pytest

from harness import BUILD, PATIENCE, ROOT


def call(*command):
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=5 * PATIENCE, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.skipif("REPRISE_TEST_SANITIZER" in os.environ, reason="needs a plain build")
def test_the_example_builds_against_the_installed_package_and_runs(launch, tmp_path):
    call("cmake", "--install", BUILD, "--component", "client", "--prefix", tmp_path / "staged")
    prefix = (tmp_path / "staged").rename(tmp_path / "moved")
    build = tmp_path / "build"
    call("cmake", "-S", ROOT / "client/examples", "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", build)

    first, second = call(build / "ask_twice", launch.serve().grpc).splitlines()
    assert first.endswith(" (miss)")
    assert second == first.replace(" (miss)", " (semantic)")
