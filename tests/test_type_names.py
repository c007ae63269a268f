"""The program is one namespace. If two files give two types one name, the linker says nothing, and
takes either one's destructor for both."""

import collections
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("bench", "cli", "client", "core", "proto", "server")
UNNAMED_NAMESPACE = re.compile(r"^namespace \{$.*?^\}  // namespace$", re.MULTILINE | re.DOTALL)
DEFINITION = re.compile(
    r"^(?:class|struct|enum class|enum) (?:ABSL_\w+ )?(\w+)(?: final)?(?: :[^;{]+)? \{",
    re.MULTILINE,
)


def test_no_two_files_define_a_type_of_the_same_name():
    files = collections.defaultdict(list)
    for path in (p for layer in LAYERS for p in (ROOT / layer).rglob("*")):
        if path.suffix in (".h", ".cc"):
            for name in DEFINITION.findall(UNNAMED_NAMESPACE.sub("", path.read_text())):
                files[name].append(str(path.relative_to(ROOT)))
    assert files["Engine"] == ["core/engine/engine.h"]
    assert {name: paths for name, paths in files.items() if len(paths) > 1} == {}
