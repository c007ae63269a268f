"""Runs what the files in deploy/ describe, on loopback."""

import contextlib
import re
import subprocess

from harness import BUILD, ROOT, Server, wait_for

DEPLOY = ROOT / "deploy"
QUESTION = "How do I reset my password?"
REWORDING = "How can I reset my password?"
ANY_PORTS = ["--http=127.0.0.1:0", "--grpc=127.0.0.1:0", "--admin=127.0.0.1:0"]


def check_semantic_hit(server):
    first = server.chat(QUESTION)
    assert (first.status, first.outcome) == (200, "miss"), first.text
    wait_for(lambda: server.metric("scopes") == 1, "the prompt to be embedded")
    wait_for(lambda: server.metric("unindexed_prompts") == 0, "the prompt to be indexed")
    second = server.chat(REWORDING)
    assert (second.outcome, second.content) == ("semantic", first.content)


@contextlib.contextmanager
def serving(arguments, env=None, program=(BUILD / "reprise",)):
    """Runs `reprise ARGUMENTS`, with its listeners moved to free ports of loopback."""
    kept = [word for word in arguments if not re.match("--(http|grpc|admin)=", word)]
    server = Server([*program, *kept, *ANY_PORTS], env=env)
    try:
        yield server
    finally:
        server.stop()


@contextlib.contextmanager
def running(command, log):
    """Runs another project's server, and shows its log if the test fails."""
    with log.open("w") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.kill()
        process.wait()
        print(log.read_text())
