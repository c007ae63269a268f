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
from .turns import Contender, Timed
from .workload import Workload

# GPTCache's similarity is 1 - d²/4, so this is a cosine of 0.9.
THRESHOLD = 0.95
ANSWER = "word " * 50


def warmed(workload: Workload, *, tuned: bool) -> Contender:
    """Unless `tuned`, ONNX Runtime's idle threads spin, as they do by default, and slow Faiss."""
    os.environ["PIP_NO_INDEX"] = "1"  # It runs pip for any package that it misses.
    # Its own ONNX embedder would be slower: that pads every text to a fixed length.
    embedder = OnnxEmbedder(workload.folder, int8=False, spin=not tuned)
    cache = Cache()
    cache.init(
        pre_embedding_func=get_prompt,
        embedding_func=embedder,
        data_manager=manager_factory(
            "sqlite,faiss",
            tempfile.mkdtemp(dir=workload.folder),
            max_size=len(workload.prompts),
            vector_params={"dimension": len(embedder(""))},
        ),
        similarity_evaluation=SearchDistanceEvaluation(),
        config=Config(similarity_threshold=THRESHOLD),
    )
    cache.import_data(workload.warming, [ANSWER] * len(workload.warming))
    cache.data_manager.close = lambda: None  # At exit, it would save to a folder that is gone.

    def get(prompt: str) -> Timed:
        started = time.perf_counter()
        answer = api.get(prompt, cache_obj=cache)
        return Timed("miss" if answer is None else "semantic", time.perf_counter() - started)

    return get
