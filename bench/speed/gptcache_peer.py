"""GPTCache in this process, on SQLite and Faiss, with the same model in fp32."""

import os
import tempfile
import time

from gptcache import Cache, Config
from gptcache.adapter import api
from gptcache.manager import manager_factory
from gptcache.processor.pre import get_prompt
from gptcache.similarity_evaluation import SearchDistanceEvaluation

from .onnx_peer import OnnxEmbedder
from .programs import BenchError
from .table import Latency
from .workload import Workload

# GPTCache's similarity is 1 - d²/4, so this is a cosine of 0.9.
THRESHOLD = 0.95
ANSWER = "word " * 50


def time_hits(workload: Workload) -> dict[bool, Latency]:
    """By whether texts are padded, as GPTCache's own ONNX embedder pads them."""
    os.environ["PIP_NO_INDEX"] = "1"  # It runs pip for any package that it misses.
    unpadded = OnnxEmbedder(workload.folder, int8=False)
    cache = Cache()
    cache.init(
        pre_embedding_func=get_prompt,
        embedding_func=unpadded,
        data_manager=manager_factory(
            "sqlite,faiss",
            tempfile.mkdtemp(dir=workload.folder),
            max_size=len(workload.prompts),
            vector_params={"dimension": len(unpadded(""))},
        ),
        similarity_evaluation=SearchDistanceEvaluation(),
        config=Config(similarity_threshold=THRESHOLD),
    )
    cache.import_data(workload.warming, [ANSWER] * len(workload.warming))
    cache.data_manager.close = lambda: None  # At exit, it would save to a folder that is gone.
    without_padding = _time_gets(cache, workload.timed)
    cache.embedding_func = OnnxEmbedder(workload.folder, int8=False, padded=True)
    return {True: _time_gets(cache, workload.timed), False: without_padding}


def _time_gets(cache: Cache, prompts: list[str]) -> Latency:
    hits = []
    for prompt in prompts:
        started = time.perf_counter()
        if api.get(prompt, cache_obj=cache) is not None:
            hits.append(time.perf_counter() - started)
    if not hits:
        raise BenchError("GPTCache had no hits")
    return Latency.of(hits)
