"""Fixtures for the end-to-end tests.

A server costs about a second to start, so prefer one that the module shares, and take `key` for an
empty tenant. A module can set SERVE_FLAGS = [...] for its shared servers.
"""

import importlib
import subprocess
import sys
import types

import pytest

pytest.register_assert_rewrite("harness")

from harness import ROOT, Certificates, FakeUpstream, Launcher, fresh_key  # noqa: E402


@pytest.fixture
def key():
    return fresh_key()


@pytest.fixture
def launch():
    """`launch.serve(...)` and `launch.mock(...)` start servers that stop with the test."""
    with Launcher() as launcher:
        yield launcher


@pytest.fixture(scope="module")
def module_launch():
    """The same for servers that stop with the module."""
    with Launcher() as launcher:
        yield launcher


@pytest.fixture(scope="module")
def module_upstream():
    with FakeUpstream() as fake:
        yield fake


@pytest.fixture
def upstream(module_upstream):
    """The fake behind `proxy`, with no requests and no script."""
    module_upstream.clear()
    yield module_upstream
    module_upstream.clear()


@pytest.fixture(scope="module")
def proxy(request, module_upstream, module_launch):
    """The module's clocked server in front of `upstream`."""
    flags = getattr(request.module, "SERVE_FLAGS", [])
    return module_launch.serve(*flags, upstream=module_upstream, clocked=True)


@pytest.fixture(scope="module")
def mock_proxy(request, module_launch):
    """The module's clocked server in front of the built-in mock."""
    return module_launch.serve(*getattr(request.module, "SERVE_FLAGS", []), clocked=True)


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="session")
def stubs(tmp_path_factory):
    """Modules generated from proto/, by name: `stubs.chat_pb2`, `stubs.admin_pb2_grpc`..."""
    folder = tmp_path_factory.mktemp("stubs")
    protos = sorted((ROOT / "proto" / "reprise" / "v1").glob("*.proto"))
    outputs = [f"--python_out={folder}", f"--grpc_python_out={folder}"]
    subprocess.run(
        [
            sys.executable,
            "-m",
            "grpc_tools.protoc",
            f"-I{ROOT / 'proto'}",
            *outputs,
            *protos,
        ],
        check=True,
    )
    # The Python client may already have taken the package's name, so extend it if it has.
    sys.path.append(str(folder))
    importlib.import_module("reprise").__path__ = [
        *importlib.import_module("reprise").__path__,
        str(folder / "reprise"),
    ]
    package = importlib.import_module("reprise.v1")
    package.__path__ = [*package.__path__, str(folder / "reprise" / "v1")]
    names = [f"{proto.stem}_pb2{suffix}" for proto in protos for suffix in ("", "_grpc")]
    return types.SimpleNamespace(**{n: importlib.import_module(f"reprise.v1.{n}") for n in names})
