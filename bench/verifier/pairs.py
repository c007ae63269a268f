"""The labelled pairs of prompts that the verifier learns from."""

import itertools
import json
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import torch

from .encoder import Encoder
from .foreign_variants import foreign_variant_of
from .variants import variant_of

HELD_OUT = 8  # One row in this many, of every file, is never trained on.
LEAST_COSINE = 0.5  # The proxy verifies no pair that is farther apart.
ROWS_AT_ONCE = 2000
RARE_USES = 150  # A word that the families use less often than this seldom goes without saying.


class Pair(NamedTuple):
    a: str
    b: str
    differ: bool


def split(path: Path) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """A file's rows for training, and those that are held out."""
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    return [row for i, row in enumerate(rows) if i % HELD_OUT], rows[::HELD_OUT]


class Family:
    """Look-alike requests that need different answers, each in several wordings.

    The requests' first wordings are the same sentence but for what matters.
    """

    def __init__(self, requests: list[list[str]], language: str | None = None) -> None:
        self.requests = requests
        self.language = language  # None for English.
        rng = random.Random(requests[0][0])
        originals = [wordings[0] for wordings in requests] + [rng.choice(requests)[-1]]
        variants = [
            foreign_variant_of(text, language, rng) if language else variant_of(text, rng)
            for text in originals
        ]
        self._variants = [Pair(a, b, False) for a, b in zip(originals, variants, strict=True)]
        self._same = [
            Pair(a, b, False) for each in requests for a, b in itertools.combinations(each, 2)
        ]
        rivals = list(itertools.combinations(requests, 2))
        self._edits = [Pair(one[0], other[0], True) for one, other in rivals]
        self._apart = [Pair(a, b, True) for one, other in rivals for a in one for b in other]

    def texts(self) -> Iterator[str]:
        yield from itertools.chain(*self.requests)
        yield from (pair.b for pair in self._variants)

    def forget_far_pairs(self, encoder: Encoder) -> None:
        texts = list(itertools.chain(*self.requests))
        vectors = dict(zip(texts, encoder.vectors(texts), strict=True))
        for pairs in (self._same, self._apart):
            pairs[:] = [pair for pair in pairs if vectors[pair.a] @ vectors[pair.b] > LEAST_COSINE]

    def all_pairs(self) -> list[Pair]:
        return self._same + self._apart

    def sample(self, rng: random.Random) -> list[Pair]:
        """About as many pairs of each label, and most of them close, as a cache meets them."""
        # A variant meets a rival too, or a greeting would pass for a sign of sameness.
        near = [
            Pair(text, rng.choice([w for w in self.requests if w is not wordings])[0], True)
            for wordings, variant in zip(self.requests, self._variants, strict=False)
            for text in (variant.b, wordings[-1])
        ]
        same = rng.sample(self._same, min(len(self._same), 9))
        apart = rng.sample(self._apart, len(self._apart) // 5)
        return self._variants + same + self._edits[:3] + rng.sample(near, 4) + apart


def omissions(encoder: Encoder, families: Sequence[Family]) -> list[Pair]:
    """A wording from each family, with and without one of its rarer words."""
    words = [family.requests[-1][0].split(" ") for family in families]
    uses = Counter(word for family in families for word in " ".join(family.texts()).split())
    rng = random.Random(0)
    pairs = []
    for each in words:
        rare = [
            i
            for i, word in enumerate(each)
            if word.isalpha() and uses[word] < RARE_USES and not word.endswith("ly")
        ]
        if rare and len(each) > 3:
            at = rng.choice(rare)
            pairs.append(Pair(" ".join(each), " ".join(each[:at] + each[at + 1 :]), True))
    encoder.read(pair.b for pair in pairs)
    return pairs


def strangers(
    encoder: Encoder, grouped: Sequence[tuple[str, object]], least: float, most: float
) -> list[Pair]:
    """Each text with its nearest of another group, if their cosine is within the bounds."""
    vectors = encoder.vectors([text for text, _ in grouped])
    numbers = {group: i for i, (_, group) in enumerate(grouped)}
    groups = torch.tensor([numbers[group] for _, group in grouped])
    pairs = []
    for start in range(0, len(grouped), ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        cosines = (vectors[part] @ vectors.T).masked_fill(groups[part, None] == groups, 0)
        nearest = zip(grouped[part], *(each.tolist() for each in cosines.max(1)), strict=True)
        pairs += [Pair(a, grouped[j][0], True) for (a, _), c, j in nearest if least < c < most]
    return pairs


def public_pairs(encoder: Encoder, rows: list[dict[str, Any]]) -> list[Pair]:
    """From a file as `reprise replay` reads them: pairs, or prompts with their groups.

    Groups give only pairs that differ, since one intent can have many answers.
    """
    if "same" in rows[0]:
        encoder.read(row[key] for row in rows for key in "ab")
        return [Pair(row["a"], row["b"], not row["same"]) for row in rows]
    encoder.read(row["prompt"] for row in rows)
    return strangers(encoder, [(row["prompt"], row["group"]) for row in rows], 0.55, 0.88)
