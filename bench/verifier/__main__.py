"""Trains a verifier, and writes its weights. scripts/train-verifier runs it."""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import torch
from safetensors.torch import save_file

from .encoder import Encoder
from .pairs import Family, Pair, omissions, public_pairs, split, strangers
from .training import score, train

NEAR = 0.6  # The least cosine of the pairs that are scored. A cache seldom meets farther ones.
GOLDEN_PAIRS = 60
TRAFFIC_ROWS = 2500  # Whole families are left out, to leave about this many.
FOREIGN_REPEATS = 2  # In an epoch, since other languages have far fewer families than English.


def write_rows(path: Path, rows: Iterable[dict[str, object]]) -> None:
    path.write_text("".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows))


def write_traffic(folder: Path, families: Sequence[Family]) -> None:
    """For fitting the prior: traffic that is full of look-alikes, and traffic that has few."""
    for name, requests in (("dense", 3), ("plain", 1)):
        groups = [each.requests[:requests] for each in families if len(each.requests[0]) > 2]
        prompts = sum(len(wordings) for family in groups for wordings in family)
        rows: list[dict[str, object]] = [
            {"prompt": text, "group": wordings[0]}
            for family in groups[:: max(1, prompts // TRAFFIC_ROWS)]
            for wordings in family
            for text in wordings
        ]
        write_rows(folder / f"{name}.jsonl", rows)


def auc(scores: torch.Tensor, pairs: Sequence[Pair]) -> float:
    """The chance that a pair which differs scores above one which does not."""
    differ = torch.tensor([pair.differ for pair in pairs])
    below = torch.searchsorted(scores[~differ].sort().values, scores[differ])
    return float(below.float().mean() / (~differ).sum())


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tokens", nargs="+", required=True, help="the command of print_tokens.cc")
    parser.add_argument("--families", type=Path, nargs="+", required=True)
    parser.add_argument("--data", type=Path, nargs="*", default=[], help="other labelled files")
    parser.add_argument("--epochs", type=int, default=5)
    parser.add_argument("--weights", type=Path, required=True, help="the file to write")
    parser.add_argument("--golden", type=Path, required=True, help="and some scores, for a test")
    parser.add_argument("--held-out", type=Path, required=True, help="and a folder of traffic")
    return parser.parse_args()


def main() -> None:
    options = read_options()
    torch.set_flush_denormal(True)
    encoder = Encoder(options.tokens)
    parts = [split(path) for path in options.families]
    families = [Family(row["requests"], row.get("language")) for rows, _ in parts for row in rows]
    held_out = [Family(row["requests"], row.get("language")) for _, rows in parts for row in rows]
    encoder.read(text for family in families + held_out for text in family.texts())
    for family in families:
        family.forget_far_pairs(encoder)
    # Closer than this, two families may well ask the same.
    grouped: dict[str | None, list[tuple[str, object]]] = defaultdict(list)
    for family in families:
        grouped[family.language] += [(wordings[-1], family) for wordings in family.requests]
    far = [pair for each in grouped.values() for pair in strangers(encoder, each, 0.45, 0.72)]
    public = [public_pairs(encoder, split(path)[0]) for path in options.data]

    omitted = omissions(encoder, [family for family in families if not family.language])
    repeated = [each for each in families for _ in range(FOREIGN_REPEATS if each.language else 1)]
    model = train(encoder, repeated, [far, far, omitted, *public], options.epochs)
    save_file(model.weights(), options.weights)

    pairs = [pair for family in held_out for pair in family.all_pairs()]
    cosines = (encoder.vectors([p.a for p in pairs]) * encoder.vectors([p.b for p in pairs])).sum(1)
    pairs = [pair for pair, cosine in zip(pairs, cosines, strict=True) if cosine > NEAR]
    scores = score(model, encoder, pairs)
    print(f"AUC on {len(pairs)} near pairs of {len(held_out)} held-out families: ", end="")
    print(f"{auc(scores, pairs):.3f}, and the cosine's {auc(-cosines[cosines > NEAR], pairs):.3f}")
    golden = list(zip(pairs, scores.tolist(), strict=True))[:: len(pairs) // GOLDEN_PAIRS]
    write_rows(options.golden, ({"a": p.a, "b": p.b, "doubt": round(s, 3)} for p, s in golden))
    write_traffic(options.held_out, held_out)
    held_pairs = [row for path in options.data for row in split(path)[1] if "same" in row]
    if held_pairs:
        write_rows(options.held_out / "pairs.jsonl", held_pairs)


if __name__ == "__main__":
    main()
