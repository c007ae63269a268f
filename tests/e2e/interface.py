"""Describes what other programs can depend on in this build, as sets of one-line facts.

A compatible change only adds facts. So each is worded to stay true when something is added beside
it: a flag's choices are a fact each, and so are a message's fields and a function's parameters.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorSet

from contents import QUESTION, REWORDING
from harness import ROOT, chat_body, run, wait_for
from redis_server import RedisServer


def flags(_launch, _folder):
    listing = run("--help").stdout.partition("Verbs:")[2]
    for verb in re.findall(r"^  ([a-z-]+)  ", listing, re.MULTILINE):
        for row in re.split(r"\n  (?=--)", run(verb, "--help").stdout)[1:]:
            name, value = re.match(r"([\w-]+)(?: (\S+))?", row).groups()
            flag, text = f"{verb} {name}", " ".join(row.split("\n\n")[0].split())
            yield f"{flag} takes {'a' if value else 'no'} value"
            if "[flag only]" not in text:
                yield f"{flag} is also a variable and a key"
            if "[repeatable]" in text:
                yield f"{flag} is repeatable"
            if value and "|" in value:
                yield from (f"{flag} takes {word}" for word in value.split("|") if word.islower())
            for fields in re.findall(r"\[fields: (.*?)\]", text):
                yield from (f"{flag} has the field {field}" for field in fields.split(", "))


def metrics(launch, folder):
    with RedisServer(folder) as redis:
        server = launch.serve("--redis", redis.url)
        scrape = server.metrics()
        server.stop()
    for name, kind in re.findall(r"^# TYPE (\S+) (\S+)", scrape.text, re.MULTILINE):
        yield f"{name} is a {kind}"
    for name, labels, _ in scrape.samples:
        for label, value in labels.items():
            yield f"{name} has {label}" + ("" if name.endswith("_info") else f"={value}")


def _protoc(*outputs):
    sources = sorted((ROOT / "proto").rglob("*.proto"))
    command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'proto'}"]
    subprocess.run([*command, *outputs, *sources], check=True)


def _types(prefix, messages, enums):
    for enum in enums:
        yield from (f"{prefix}.{enum.name}.{value.name} = {value.number}" for value in enum.value)
    for message in messages:
        name = f"{prefix}.{message.name}"
        yield f"{name} is a message"
        for field in message.field:
            kind = field.type_name or FieldDescriptorProto.Type.Name(field.type)
            if field.label == field.LABEL_REPEATED:
                kind = f"repeated {kind}"
            elif field.HasField("oneof_index"):
                kind += f" in {message.oneof_decl[field.oneof_index].name}"
            yield f"{name}.{field.name} = {field.number}, {kind}"
        yield from _types(name, message.nested_type, message.enum_type)


def protos(_launch, folder):
    _protoc(f"--descriptor_set_out={folder / 'descriptors'}")
    for file in FileDescriptorSet.FromString((folder / "descriptors").read_bytes()).file:
        yield from (f"{file.name} declares {message.name}" for message in file.message_type)
        yield from _types(file.package, file.message_type, file.enum_type)
        for service in file.service:
            for call in service.method:
                takes = "stream " * call.client_streaming + call.input_type
                gives = "stream " * call.server_streaming + call.output_type
                yield f"{file.package}.{service.name}/{call.name}({takes}) returns {gives}"


def _fields(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _fields(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _fields(f"{path}[]", item)
    elif value is None:
        yield path
    else:
        yield path
        yield f"{path} is a {({bool: 'boolean', str: 'string'}).get(type(value), 'number')}"


def _verb_outputs(server, folder, entry_id):
    log = folder / "log.jsonl"
    log.write_text(json.dumps({"prompt": "Where is my order?", "response": "On its way."}))
    for verb, *arguments in (
        ["ask", QUESTION],
        ["stats"],
        ["list"],
        ["list", "--hits"],
        ["show", entry_id],
        ["explain", REWORDING],
        ["warm", log],
        ["import", log, "--anonymous"],
        ["purge", "--all", "--dry-run"],
    ):
        name = f"{verb} --hits" if "--hits" in arguments else verb
        yield name, server.verb(verb, "--json", *arguments)
    yield "export", server.verb("export")
    instance = '{"p": [0.7, 0.3], "c": [1, 1], "d": [[0, 0.5], [0.5, 0]], "k": 1}'
    yield "plan", run("plan", "--brute-force", "-", input=instance)
    yield "replay", run("replay", "--json", "--budgets=0.05", ROOT / "examples" / "shop.jsonl")


def json_fields(launch, folder):
    """With the response headers and the routes that give them."""
    server = launch.serve("--request-log", folder / "requests.jsonl")
    replies = {"miss": server.chat(QUESTION, key=None)}
    explain = {"request": chat_body(REWORDING)}
    wait_for(lambda: server.admin.post("/admin/v1/explain", explain).json()["neighbours"])
    replies["exact hit"] = server.chat(QUESTION, key=None)
    replies["semantic hit"] = server.chat(REWORDING, key=None)
    replies["error"] = server.http.post("/v1/chat/completions", {"messages": 1})
    entry_id = replies["miss"].entry_id
    for route in ("stats", "history", "entries", "entries/ID", "hits", "export"):
        replies[f"GET {route}"] = server.admin.get(f"/admin/v1/{route.replace('ID', entry_id)}")
    row = {"request_json": json.dumps(chat_body("Do you ship abroad?")), "answer_text": "Yes."}
    for route, body in {
        "explain": explain,
        "purge": {"all": True, "dry_run": True},
        "load": {"rows": [row, {"request_json": "{"}]},
        "import": {"lines": replies["GET export"].json()["lines"]},
    }.items():
        replies[f"POST {route}"] = server.admin.post(f"/admin/v1/{route}", body)
    for name, reply in replies.items():
        yield f"{name}: status {reply.status}"
        yield from (f"{name}: header {header.lower()}" for header in reply.headers)
        yield from _fields(f"{name}: ", reply.json())

    for name, result in _verb_outputs(server, folder, entry_id):
        assert result.returncode == 0, result.stderr
        for line in result.stdout.splitlines():
            yield from _fields(f"reprise {name}: ", json.loads(line))
    server.stop()
    for line in (folder / "requests.jsonl").read_text().splitlines():
        yield from _fields("request log: ", json.loads(line))


def python_client(_launch, folder):
    """Other tests import generated modules under the package's name, so it gets a process."""
    source = ROOT / "client" / "python" / "src" / "reprise"
    shutil.copytree(source, folder / "reprise", ignore=shutil.ignore_patterns("v1"))
    _protoc(f"--python_out={folder}", f"--grpc_python_out={folder}")
    script = shutil.copy(Path(__file__).with_name("python_signatures.py"), folder)
    return subprocess.check_output([sys.executable, script], text=True).splitlines()


# Each takes a Launcher and an empty folder.
PARTS = (flags, metrics, protos, json_fields, python_client)
