"""The verifier. core/verifier does the same arithmetic, and a test holds it to this."""

from dataclasses import dataclass, fields

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize, pad, relu

from .encoder import Tokens

STATE = 128  # What is kept of a token's vector in its prompt.
VIEW = 64  # The network's own view of a token, in context and as a word.
BESIDE = 16  # The part of that view which stands for a word beside another.
HIDDEN = 128
MEASURES = 18
WORD_SCALE = 8  # Brings a word's unit vector to the size of a state. It is folded into the weights.
DROPOUT = 0.1
ABSENT = -1e4


@dataclass(frozen=True)
class Rows:
    """Several prompts, as core/verifier's TokenRows has one."""

    ids: Tensor
    lengths: Tensor
    states: Tensor
    words: Tensor
    sizes: Tensor
    mean: Tensor
    learned: Tensor

    def __getitem__(self, prompts: Tensor) -> "Rows":
        return Rows(*(getattr(self, part.name).index_select(0, prompts) for part in fields(self)))

    def places(self) -> Tensor:
        return torch.arange(self.ids.shape[1])[None, :, None]

    def present(self) -> Tensor:
        return self.places() < self.lengths[:, None, None]

    def inner(self) -> Tensor:
        """The tokens of the prompt itself, without the marks around it."""
        return (self.places() > 0) & (self.places() < self.lengths[:, None, None] - 1)


def before(rows: Tensor) -> Tensor:
    return pad(rows[:, :-1], (0, 0, 1, 0))


def after(rows: Tensor) -> Tensor:
    return pad(rows[:, 1:], (0, 0, 0, 1))


def align(one: Rows, other: Rows, in_context: Tensor, as_words: Tensor) -> tuple[Tensor, Tensor]:
    """The shares and measures of core/verifier's Alignment."""
    absent = ~other.present().mT
    beside = [pad(as_words[:, :-1, :-1], (1, 0, 1, 0)), pad(as_words[:, 1:, 1:], (0, 1, 0, 1))]
    affinity = 12 * in_context + 4 * as_words + beside[0] + beside[1]
    shares = affinity.masked_fill(absent, ABSENT).softmax(-1)
    shared = ((one.ids[:, :, None] == other.ids[:, None]) & ~absent).any(-1, keepdim=True).float()
    places = shares @ other.places().float()
    rivals = shares @ (shares * one.present()).sum(1)[..., None]
    overtaken = ((places.mT - places) * torch.sign(one.places() - one.places().mT)).clamp(0, 1)
    lengths = one.lengths[:, None, None] * torch.ones_like(shared)
    cosine = (one.mean * other.mean).sum(-1)[:, None, None] * torch.ones_like(shared)
    measures = [
        1 - shared,
        4 * (1 - in_context.masked_fill(absent, -1).amax(-1, keepdim=True)),
        2 * (1 - as_words.masked_fill(absent, -1).amax(-1, keepdim=True)),
        *((shares * cosines).sum(-1, keepdim=True) for cosines in (as_words, *beside)),
        one.sizes,
        shares @ other.sizes,
        5 * one.states @ (one.mean - other.mean)[..., None],
        torch.tanh((places - before(places) - 1) / 2),
        torch.tanh((after(places) - places - 1) / 2),
        (rivals + 0.001).log(),
        (shared * (overtaken @ (shared * one.inner()))).log1p(),
        3 * ((1 - shared) * one.present()).sum(1, keepdim=True) / lengths,
        (lengths / 16).log(),
        (1.01 - cosine).log() + 2,
    ]
    return shares, torch.cat(measures, -1)


class Verifier(nn.Module):  # type: ignore[misc]
    """Gives each token of two prompts a doubt: the log-odds that it calls for another answer."""

    def __init__(self, basis: Tensor) -> None:
        super().__init__()
        self.register_buffer("basis", basis)
        self.context = nn.Linear(STATE, VIEW, bias=False)
        self.word = nn.Linear(len(basis), VIEW, bias=False)
        self.describe = nn.Linear(4 * VIEW + 2 * BESIDE + MEASURES, HIDDEN)
        self.surround = nn.Linear(3 * HIDDEN, HIDDEN, bias=False)
        self.weigh = nn.Linear(2 * HIDDEN, HIDDEN)
        self.doubt = nn.Linear(HIDDEN, 1)
        nn.init.constant_(self.doubt.bias, -3)

    def prepare(self, tokens: Tokens) -> Rows:
        present = (torch.arange(tokens.ids.shape[1])[None] < tokens.lengths[:, None])[..., None]
        states = tokens.states @ self.basis
        words = normalize(tokens.words, dim=-1) * present
        sizes = torch.stack([states.norm(dim=-1) / 5, tokens.words.norm(dim=-1)], -1)
        as_word = self.word(self._dropped(WORD_SCALE * words))
        beside = as_word[..., :BESIDE]
        views = [self.context(self._dropped(states)), as_word, before(beside), after(beside)]
        unit, mean = normalize(states, dim=-1), normalize(states.sum(1), dim=-1)
        return Rows(tokens.ids, tokens.lengths, unit, words, sizes, mean, torch.cat(views, -1))

    def forward(self, a: Rows, b: Rows) -> tuple[Tensor, Tensor]:
        """The log-odds that each pair needs different answers: its tokens' odds, added up.

        And the same sum over just the tokens that both prompts have.
        """
        in_context, as_words = a.states @ b.states.mT, a.words @ b.words.mT
        of_a = self._describe(a, b, *align(a, b, in_context, as_words))
        of_b = self._describe(b, a, *align(b, a, in_context.mT, as_words.mT))
        doubts = torch.cat([self._weigh(a, of_a, of_b), self._weigh(b, of_b, of_a)], 1)
        same = a.ids[:, :, None] == b.ids[:, None]
        shared = torch.cat([same.any(2), same.any(1)], 1)
        return doubts.logsumexp(1), doubts.masked_fill(~shared, ABSENT).logsumexp(1)

    def weights(self) -> dict[str, Tensor]:
        """As core/verifier reads them."""
        named = {**self.state_dict(), "word.weight": WORD_SCALE * self.word.weight.data}
        return {name: tensor.half().contiguous() for name, tensor in named.items()}

    def _dropped(self, rows: Tensor) -> Tensor:
        """Dropout, with one mask for all of a prompt's tokens, which is much quicker to draw."""
        if not self.training:
            return rows
        return rows * ((torch.rand(len(rows), 1, rows.shape[2]) > DROPOUT) / (1 - DROPOUT))

    def _describe(self, one: Rows, other: Rows, shares: Tensor, measures: Tensor) -> Tensor:
        # Padding is left out before the layers, which are most of the work.
        inner = one.inner()[..., 0]
        parts = [VIEW, VIEW, 2 * BESIDE]
        own = one.learned[inner].split(parts, -1)
        theirs = (shares @ other.learned)[inner].split(parts, -1)
        measures = measures[inner]
        change, new = own[0] - theirs[0], measures[:, :1]
        rows = [change, change.abs(), new * own[1], new * theirs[1], own[2] - theirs[2], measures]
        described = relu(self.describe(torch.cat(rows, -1)))
        return described.new_zeros(*inner.shape, HIDDEN).index_put((inner,), described)

    def _weigh(self, rows: Rows, described: Tensor, others: Tensor) -> Tensor:
        inner = rows.inner()[..., 0]
        total = described.sum(1) / (rows.lengths[:, None] - 2).clamp(min=1).sqrt() / 2
        surroundings = self.surround(torch.cat([described.amax(1), total, others.amax(1)], -1))
        near = torch.cat([described, before(described) + after(described)], -1)[inner]
        weighed = self.weigh(near) + surroundings.index_select(0, inner.nonzero()[:, 0])
        return torch.full(inner.shape, ABSENT).index_put((inner,), self.doubt(relu(weighed))[:, 0])


def principal_basis(states: Tensor) -> Tensor:
    """The directions in which these token states vary most."""
    unit = normalize(states, dim=-1)
    return torch.linalg.eigh(unit.T @ unit).eigenvectors[:, -STATE:].contiguous()
