"""The default model on ONNX Runtime, built from the same local files. Nothing is downloaded."""

import json
import logging
import struct
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnxruntime.quantization import QuantType, quantize_dynamic
from tokenizers import Tokenizer

from .programs import ROOT, run

Floats = NDArray[np.float32]
FUSED = "com.microsoft"  # The operators that ONNX Runtime's own BERT optimiser would choose.


def read_weights(path: Path) -> dict[str, Floats]:
    data = path.read_bytes()
    start = 8 + struct.unpack_from("<Q", data)[0]
    weights = {}
    for name, tensor in json.loads(data[8:start]).items():
        if tensor.get("dtype") == "F32":
            begin, end = tensor["data_offsets"]
            values = np.frombuffer(data[start + begin : start + end], np.float32)
            weights[name] = values.reshape(tensor["shape"])
    return weights


class GraphBuilder:
    def __init__(self, folder: Path) -> None:
        self._config = json.loads((folder / "config.json").read_text())
        self._weights = read_weights(folder / "model.safetensors")
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def build(self) -> Any:
        tables = [f"embeddings.{n}_embeddings.weight" for n in ("word", "position", "token_type")]
        norm = self._affine("embeddings.LayerNorm")
        rows = [self._weights[table] for table in tables]
        state = self._op("EmbedLayerNormalization", "ids", "types", *rows, *norm, "mask")
        self._nodes[-1].output.append("length")
        for layer in range(self._config["num_hidden_layers"]):
            state = self._layer(state, f"encoder.layer.{layer}.")

        describe, types = onnx.helper.make_tensor_value_info, onnx.TensorProto
        inputs = [describe(name, types.INT32, [1, "n"]) for name in ("ids", "types", "mask")]
        output = describe(state, types.FLOAT, [1, "n", self._config["hidden_size"]])
        graph = onnx.helper.make_graph(self._nodes, "bert", inputs, [output], self._constants)
        versions = [onnx.helper.make_opsetid("", 17), onnx.helper.make_opsetid(FUSED, 1)]
        return onnx.helper.make_model(graph, opset_imports=versions, ir_version=8)

    def _layer(self, state: str, at: str) -> str:
        parts = [self._affine(f"{at}attention.self.{name}") for name in ("query", "key", "value")]
        weight, bias = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        heads = self._config["num_attention_heads"]
        attended = self._op("Attention", state, weight, bias, "length", num_heads=heads)
        state = self._project_and_normalise(attended, state, f"{at}attention.output.")
        weight, bias = self._affine(f"{at}intermediate.dense")
        inner = self._op("BiasGelu", self._op("MatMul", state, weight, domain=""), bias)
        return self._project_and_normalise(inner, state, f"{at}output.")

    def _project_and_normalise(self, value: str, skip: str, at: str) -> str:
        weight, bias = self._affine(f"{at}dense")
        product = self._op("MatMul", value, weight, domain="")
        norm = self._affine(f"{at}LayerNorm")
        return self._op("SkipLayerNormalization", product, skip, *norm, bias, epsilon=1e-12)

    def _affine(self, name: str) -> tuple[Floats, Floats]:
        return self._weights[f"{name}.weight"].T, self._weights[f"{name}.bias"]

    def _op(self, kind: str, *inputs: str | Floats, domain: str = FUSED, **attributes: Any) -> str:
        output = f"value{len(self._nodes)}"
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        node = onnx.helper.make_node(kind, names, [output], output, domain=domain, **attributes)
        self._nodes.append(node)
        return output

    def _constant(self, values: Floats) -> str:
        name = f"constant{len(self._constants)}"
        self._constants.append(onnx.numpy_helper.from_array(np.ascontiguousarray(values), name))
        return name


class OnnxEmbedder:
    def __init__(self, scratch: Path, *, int8: bool, threads: int = 0, spin: bool = True) -> None:
        folder = Path(run(ROOT / "scripts/fetch-model").strip())
        self._tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
        self._tokenizer.no_padding()
        path = scratch / "model.onnx"
        onnx.save(GraphBuilder(folder).build(), path)
        if int8:
            logging.disable(logging.WARNING)  # It suggests the fusing that is already done.
            quantize_dynamic(
                path,
                path,
                op_types_to_quantize=["MatMul", "Attention"],
                weight_type=QuantType.QInt8,
                per_channel=True,
                extra_options={"DefaultTensorType": onnx.TensorProto.FLOAT},
            )
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        options.add_session_config_entry("session.force_spinning_stop", str(int(not spin)))
        self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])

    def __call__(self, text: str, **_: object) -> Floats:
        tokens = self._tokenizer.encode(text)
        feeds = {"ids": tokens.ids, "types": tokens.type_ids, "mask": tokens.attention_mask}
        [states] = self._session.run(None, {k: np.array([v], np.int32) for k, v in feeds.items()})
        mean = states[0, : sum(tokens.attention_mask)].mean(axis=0)
        return np.asarray(mean / np.linalg.norm(mean), np.float32)
