"""The embedding model's token vectors, from the same code that makes them in the proxy."""

import struct
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO

import torch
from torch import Tensor
from torch.nn.functional import normalize
from torch.nn.utils.rnn import pad_sequence

MOST_IDS = 1 << 18


@dataclass(frozen=True)
class Tokens:
    """Several texts, padded to one length. Each opens and closes with a mark of the model's."""

    ids: Tensor
    lengths: Tensor
    states: Tensor  # What each token means in its text.
    words: Tensor  # And out of context.


class Encoder:
    """Has `command`, which is print_tokens.cc, read each text once, and keeps the result."""

    def __init__(self, command: Sequence[str]) -> None:
        self._command = command
        self._read: dict[str, tuple[Tensor, Tensor]] = {}
        self._words = torch.empty(0)

    def read(self, texts: Iterable[str]) -> None:
        new = sorted(set(texts) - self._read.keys())
        with tempfile.TemporaryFile() as listed:
            listed.write("".join(f"{text}\0" for text in new).encode())
            listed.seek(0)
            with subprocess.Popen(self._command, stdin=listed, stdout=subprocess.PIPE) as program:
                assert program.stdout
                for text in new:
                    self._read[text] = self._take(program.stdout)

    def length(self, text: str) -> int:
        return len(self._read[text][0])

    def tokens(self, texts: Sequence[str]) -> Tokens:
        ids, states = zip(*(self._read[text] for text in texts), strict=True)
        padded = pad_sequence(list(ids), batch_first=True)
        lengths = torch.tensor([len(each) for each in ids])
        padded_states = pad_sequence(list(states), batch_first=True).float()
        return Tokens(padded, lengths, padded_states, self._words[padded])

    def vectors(self, texts: Sequence[str]) -> Tensor:
        """Each text's unit vector."""
        sums = [self._read[text][1].float().sum(0) for text in texts]
        return normalize(torch.stack(sums), dim=-1)

    def _take(self, output: IO[bytes]) -> tuple[Tensor, Tensor]:
        count, width = struct.unpack("<2i", output.read(8))
        ids = torch.frombuffer(bytearray(output.read(4 * count)), dtype=torch.int32).long()
        rows = torch.frombuffer(bytearray(output.read(8 * count * width)), dtype=torch.float32)
        states, words = rows.view(2, count, width)
        if not self._words.numel():
            self._words = torch.zeros(MOST_IDS, width)
        self._words[ids] = words
        return ids, states.half()
