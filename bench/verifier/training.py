"""Fitting the verifier's weights, and scoring pairs with them."""

import itertools
import random
import sys
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, softplus

from .encoder import Encoder
from .model import Verifier, principal_basis
from .pairs import Family, Pair

PAIRS_IN_A_BATCH = 160
PAIRS_IN_A_BUNDLE = 20
LEARNING_RATE = 2e-3
WEIGHT_DECAY = 0.1
WARM_UP = 0.05  # Of all the steps.
# Doubt belongs on the words that differ, where a person can see it and a vote can clear it. So any
# above this level on shared words is charged for, and stays only where their order matters.
FREE_DOUBT = -3
COST_OF_SHARED_DOUBT = 0.05


def doubts(model: Verifier, encoder: Encoder, pairs: Sequence[Pair]) -> tuple[Tensor, Tensor]:
    places = {text: i for i, text in enumerate(dict.fromkeys(t for p in pairs for t in p[:2]))}
    rows = model.prepare(encoder.tokens(list(places)))
    a = rows[torch.tensor([places[pair.a] for pair in pairs])]
    b = rows[torch.tensor([places[pair.b] for pair in pairs])]
    return model.forward(a, b)


def longest(encoder: Encoder, pairs: Sequence[Pair]) -> int:
    return max(encoder.length(text) for pair in pairs for text in pair[:2])


def score(model: Verifier, encoder: Encoder, pairs: Sequence[Pair]) -> Tensor:
    order = sorted(range(len(pairs)), key=lambda i: longest(encoder, [pairs[i]]))
    scores = torch.empty(len(pairs))
    with torch.no_grad():
        for part in torch.tensor(order).split(PAIRS_IN_A_BATCH):
            scores[part] = doubts(model.eval(), encoder, [pairs[i] for i in part])[0]
    return scores


def batches(
    encoder: Encoder, families: Sequence[Family], loose: list[Pair], rng: random.Random
) -> list[list[Pair]]:
    """One pass. A batch has texts of like length, and reads a family's texts just once."""
    loose.sort(key=lambda pair: longest(encoder, [pair]))
    bundles = [family.sample(rng) for family in families]
    bundles += [loose[i : i + PAIRS_IN_A_BUNDLE] for i in range(0, len(loose), PAIRS_IN_A_BUNDLE)]
    rng.shuffle(bundles)
    bundles.sort(key=lambda bundle: longest(encoder, bundle) // 3)
    pairs = list(itertools.chain(*bundles))
    parts = [pairs[i : i + PAIRS_IN_A_BATCH] for i in range(0, len(pairs), PAIRS_IN_A_BATCH)]
    rng.shuffle(parts)
    return parts


def train(
    encoder: Encoder, families: Sequence[Family], sources: Sequence[list[Pair]], epochs: int
) -> Verifier:
    """Each epoch has every family, and half as many pairs from each of the other sources."""
    rng = random.Random(0)
    torch.manual_seed(0)
    sample = encoder.tokens([family.requests[0][0] for family in families])
    model = Verifier(principal_basis(sample.states.flatten(0, 1)))
    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    for epoch in range(epochs):
        loose = [
            p for each in sources for p in rng.sample(each, min(len(each), len(families) // 2))
        ]
        losses = []
        for step, batch in enumerate(parts := batches(encoder, families, loose, rng)):
            done = (epoch + (step + 1) / len(parts)) / epochs
            optimizer.param_groups[0]["lr"] = LEARNING_RATE * min(1 - done, done / WARM_UP)
            optimizer.zero_grad()
            labels = torch.tensor([float(pair.differ) for pair in batch])
            overall, shared = doubts(model, encoder, batch)
            loss = binary_cross_entropy_with_logits(overall, labels)
            (loss + COST_OF_SHARED_DOUBT * softplus(shared - FREE_DOUBT).mean()).backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
            optimizer.step()
            losses.append(loss.item())
        print(
            f"epoch {epoch + 1} of {epochs}: loss {sum(losses) / len(losses):.3f}", file=sys.stderr
        )
    return model
