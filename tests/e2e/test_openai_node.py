"""OpenAI's own Node package, with only its base URL changed. openai_client.cjs has the checks."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import PATIENCE, fails, stream_chunks, streams
from responses_api import ResponsesApi, function_call, message, reasoning

pytestmark = pytest.mark.skipif(
    not (shutil.which("node") and os.environ.get("NODE_PATH")),
    reason="needs Node and its openai package, which scripts/test installs",
)


def run_checks(name, server, key):
    result = subprocess.run(
        ["node", Path(__file__).with_name("openai_client.cjs"), name, server.base_url, key],
        env={variable: os.environ[variable] for variable in ("PATH", "NODE_PATH")},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    assert (result.returncode, result.stdout) == (0, "passed\n"), result.stderr


def test_hits_read_like_their_misses(mock_proxy, key):
    run_checks("answers", mock_proxy, key)
    counts = [mock_proxy.metric("requests_total", outcome=name) for name in ("miss", "exact")]
    assert counts == [6, 12]


def test_errors(proxy, upstream, key):
    upstream.script(
        fails(429, "Not today.", {"Retry-After": "7"}),
        streams(*stream_chunks("It is sunny.")[:2]),
    )
    run_checks("errors", proxy, key)


def test_responses(proxy, upstream, key):
    api = upstream.default = ResponsesApi()
    thought = reasoning(content=[{"type": "reasoning_text", "text": "So."}], encrypted_content="x")
    api.says += [[thought, message("Let me look."), function_call()]] * 2
    run_checks("responses", proxy, key)
    assert upstream.calls == 3
    assert api.conversation == ["Is it sunny?", "Let me look.", '{"city": "Paris"}', "Sunny."]
