"""POST /v1/embeddings, which is cached by exact matches only."""

import base64
import struct

import openai
import pytest

from harness import responds

QUESTION = "How do I reset my password?"
VECTOR = [0.5, -0.25]
SERVE_FLAGS = [r"--rule=mask=order \d+"]


def vectors(exchange):
    request = exchange.request.json()
    packed = base64.b64encode(struct.pack("<2f", *VECTOR)).decode()
    vector = packed if request.get("encoding_format") == "base64" else VECTOR
    data = [{"object": "embedding", "index": 0, "embedding": vector}]
    exchange.respond({"object": "list", "data": data, "usage": {"prompt_tokens": 7}})


@pytest.fixture
def embed(proxy, upstream, key):
    upstream.default = vectors
    headers = {"Authorization": f"Bearer {key}"}
    return lambda **body: proxy.http.post("/v1/embeddings", {"model": "m", **body}, headers)


def test_the_sdk_gets_its_vector_again_for_nothing(proxy, upstream, key):
    upstream.default = vectors
    saved = proxy.metric("tokens_saved_total")
    http_client = openai.DefaultHttpxClient(trust_env=False)
    with openai.OpenAI(base_url=proxy.base_url, api_key=key, http_client=http_client) as client:
        for text in (QUESTION, [QUESTION]):
            assert client.embeddings.create(model="m", input=text).data[0].embedding == VECTOR
    assert (upstream.calls, proxy.metric("tokens_saved_total") - saved) == (1, 7)


def test_any_difference_is_a_miss(proxy, embed):
    for body in (
        {"input": QUESTION},
        {"input": "How can I reset my password?"},
        {"input": QUESTION + " "},
        {"input": QUESTION, "dimensions": 2},
        {"input": QUESTION, "encoding_format": "base64"},
        {"input": QUESTION, "model": "other"},
        {"input": QUESTION, "user": "ann"},
        {"input": ["a", QUESTION]},
        {"input": [QUESTION, "a"]},
        {"input": "order 1"},
        {"input": "order 2"},
        {"input": [1, 2]},
        {"input": [[1], [2]]},
    ):
        miss, hit = embed(**body), embed(**body)
        assert (miss.outcome, hit.outcome, hit.body) == ("miss", "exact", miss.body), body
        proxy.drain()


@pytest.mark.parametrize("data", [[], [{"embedding": VECTOR}, {"embedding": None}]])
def test_an_answer_that_lacks_a_vector_is_not_stored(embed, upstream, data):
    upstream.default = responds({"data": data})
    assert [embed(input=["a", "b"]).outcome for _ in "12"] == ["miss", "miss"]


def test_a_request_with_no_input_is_left_to_the_upstream(embed):
    assert embed(texts=["a"]).outcome == "bypass"
