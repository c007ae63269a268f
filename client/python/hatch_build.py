"""Generates reprise.v1 from the repository's proto/ folder, on every build or when run."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

HERE = Path(__file__).resolve().parent
PROTO = HERE.parents[1] / "proto"
SOURCE = HERE / "src"
GENERATORS = ("--python_out=", "--grpc_python_out=", "--mypy_out=quiet:", "--mypy_grpc_out=quiet:")


def generate() -> None:
    package = SOURCE / "reprise" / "v1"
    shutil.rmtree(package, ignore_errors=True)
    outputs = [f"{generator}{SOURCE}" for generator in GENERATORS]
    protos = sorted((PROTO / "reprise" / "v1").glob("*.proto"))
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTO}"]
    subprocess.run([*protoc, *outputs, *protos], check=True)
    (package / "__init__.py").touch()


class GenerateHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # A source distribution has the generated code, and not the protos.
        if not (HERE / "PKG-INFO").exists():
            generate()


if __name__ == "__main__":
    generate()
