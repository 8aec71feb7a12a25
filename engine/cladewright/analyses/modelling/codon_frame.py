"""Finding the reading frame of aligned DNA by its stop codons.

The six frames, each under three kinds of genetic code, are weighed against one another and against DNA that codes for
nothing. A typical sequence has a Poisson number of stops: as many as its bases give by chance, or in its true frame
next to none. A gene's opposite strand is often free of stops too, with the first and third positions exchanged, so
there the more variable position is taken for the third. The prior weights are guesses.
"""

from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
from numpy.typing import NDArray

from cladewright.phylo.alignment import DNA_STATES

_CODES = ((("TAA", "TAG", "TGA"), 0.6), (("TAA", "TAG"), 0.39), (("TGA",), 0.01))
"""The stops and the prior of the standard and plastid codes, of the mitochondrial ones, and of the ciliates'."""
_STRAY_STOPS = 0.02
"""The stops that errors and pseudogenes leave in the true frame, as a share of those that chance would give."""
_ASSUMED, _FORWARD, _REVERSE, _NOT_CODING = 0.6, 0.15, 0.02, 0.05
_CLEAR = 0.9
_MOST_TAXA = 200
_COMPLEMENTS = np.array([0, 8, 4, 0, 2, 0, 0, 0, 1], np.uint16)
"""By a plain base's cell, that of the base opposite it."""


@dataclass(frozen=True)
class ReadingFrame:
    start: int = 0
    """The first column, from 0 to 2, at which a whole codon lies."""
    reverse: bool = False

    def positions(self, columns: int) -> NDArray[np.intp]:
        """Return the codon position of each column, from 0 to 2."""
        forward = (np.arange(columns, dtype=np.intp) - self.start) % 3
        return 2 - forward if self.reverse else forward

    def after(self, columns: int) -> "ReadingFrame":
        """Return the same frame as it goes on after so many columns."""
        return ReadingFrame((self.start - columns) % 3, self.reverse)


@dataclass(frozen=True)
class FrameEvidence:
    assumed: float
    """The probability of the frame that was assumed."""
    found: ReadingFrame | None
    """The frame that the stop codons point to clearly, if there is one."""


def weigh_frames(cells: NDArray[np.unsignedinteger], assumed: ReadingFrame) -> FrameEvidence:
    """Only codons of three plain bases count, so gaps and ambiguity codes are passed over."""
    cells = _plain_bases(cells)
    if cells.shape[1] < 9 or not cells.any():
        return FrameEvidence(_ASSUMED, None)
    # Both strands get one composition, so that it favours neither.
    strong = float(np.count_nonzero(cells & 0b0110) / np.count_nonzero(cells))
    shares = {"A": (1 - strong) / 2, "G": strong / 2, "T": (1 - strong) / 2}
    changes = np.maximum(np.bitwise_count(np.bitwise_or.reduce(cells, axis=0)), 1).astype(np.intp) - 1
    frames = [ReadingFrame(start, reverse) for start, reverse in product(range(3), (False, True))]
    weights = []
    for frame in frames:
        positions = frame.positions(len(changes))
        first, third = (changes[positions == position].sum() for position in (0, 2))
        strand = np.log(2) - np.logaddexp(0, (first - third) / np.sqrt(first + third + 1))
        prior = _ASSUMED if frame == assumed else _REVERSE if frame.reverse else _FORWARD
        weights.append(np.log(prior) + strand + _log_ratio(_codons(cells, frame), shares))
    probabilities = np.exp(weights - np.logaddexp.reduce([*weights, np.log(_NOT_CODING)]))
    best = int(probabilities.argmax())
    return FrameEvidence(probabilities[frames.index(assumed)], frames[best] if probabilities[best] >= _CLEAR else None)


def typical_stops(cells: NDArray[np.unsignedinteger], frame: ReadingFrame) -> tuple[float, float]:
    """Return the median over the sequences of the number of TAA and TAG codons, and that of TGA."""
    if not len(cells := _plain_bases(cells)):
        return 0, 0
    codons = _codons(cells, frame)
    nearly_universal, tga = (np.median(_count(codons, stops)) for stops, _ in _CODES[1:])
    return float(nearly_universal), float(tga)


def _plain_bases(cells: NDArray[np.unsignedinteger]) -> NDArray[np.uint16]:
    cells = cells[cells.any(axis=1)]
    few = cells[:: len(cells) // _MOST_TAXA + 1]
    return np.where(np.bitwise_count(few) == 1, few, 0).astype(np.uint16)


def _codons(cells: NDArray[np.uint16], frame: ReadingFrame) -> NDArray[np.uint16]:
    """Return each codon as its three cells side by side, or as 0. The last is left out: it may be the gene's stop."""
    whole = max(cells.shape[1] - frame.start, 0) // 3
    bases = cells[:, frame.start : frame.start + 3 * whole]
    if frame.reverse:
        bases = _COMPLEMENTS[bases[:, ::-1]]
    bases = bases.reshape(len(cells), whole, 3)[:, :-1]
    return np.where(bases.all(axis=2), bases[..., 0] << 8 | bases[..., 1] << 4 | bases[..., 2], 0).astype(np.uint16)


def _count(codons: NDArray[np.uint16], stops: tuple[str, ...]) -> NDArray[np.intp]:
    numbers = [sum(1 << DNA_STATES.index(base) << 4 * (2 - i) for i, base in enumerate(stop)) for stop in stops]
    return np.asarray(np.any([codons == number for number in numbers], axis=0).sum(axis=1))


def _log_ratio(codons: NDArray[np.uint16], shares: dict[str, float]) -> float:
    """Return the log of how much likelier a frame's stops are if it is read than if it is not."""
    ratios = []
    for stops, prior in _CODES:
        expected = sum(prod(map(shares.__getitem__, stop)) for stop in stops) * np.count_nonzero(codons) / len(codons)
        seen = _count(codons, stops).mean()
        ratios.append(np.log(prior) + expected * (1 - _STRAY_STOPS) + seen * np.log(_STRAY_STOPS))
    return float(np.logaddexp.reduce(ratios))
