"""Dividing DNA by codon position in the frame that its stop codons show, and checking a file's own division."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cladewright.analyses.modelling.codon_frame import ReadingFrame, typical_stops, weigh_frames
from cladewright.errors import InputError
from cladewright.likelihood.layout import SubsetModel
from cladewright.phylo.alignment import Alignment, Subset
from cladewright.phylo.taxa import list_names

_DOUBTFUL = 0.05
"""Below this probability, the frame that was assumed is given up."""
_WINDOW, _DOUBTFUL_WINDOW, _STOPS_IN_WINDOW = 450, 0.001, 2
"""A gene is checked in windows too. There are many, so each needs a lower probability, or stops in most sequences."""
_SHORTEST_GENE = 90
_ORDINALS = ("first", "second", "third")
_POSITION_NAME = re.compile(
    r"(?i)(?:(?:pos(?:ition)?|codon|(?<![a-z])cp)[ _.-]?([123])|(?<!\d)([123])(?:st|nd|rd)|(first|second|third))"
    r"(?:[ _.-]?(?:codon|pos(?:ition)?s?))*$"
)


def by_position(subset: Subset, alignment: Alignment, warnings: list[str] | None) -> list[Subset]:
    """Return the first, second and third positions, counted from the first site.

    Given `warnings` to add to, they follow another frame where the stop codons call for it.
    """
    sites = subset.sites
    if not len(sites) or alignment.site_types[sites].any():
        raise InputError(f"Only DNA has codon positions, which {subset.name or 'the alignment'} is not.")
    positions = np.arange(len(sites)) % 3 if warnings is None else _positions_in_frame(subset, alignment, warnings)
    names = [f"{subset.name} pos{i + 1}".strip().replace(" ", "_") for i in range(3)]
    return [Subset(name, sites[positions == i]) for i, name in enumerate(names)]


def _positions_in_frame(subset: Subset, alignment: Alignment, warnings: list[str]) -> NDArray[np.intp]:
    sites = subset.sites
    overall = _frame_of(alignment.states[:, sites], ReadingFrame()) or ReadingFrame()
    positions = overall.positions(len(sites))
    moved, doubtful = [], []
    for name, start, stop in _genes(subset, alignment):
        cells = alignment.states[:, sites[start:stop]]
        if not (frame := _frame_of(cells, overall.after(start))):
            doubtful.append(name)
            continue
        positions[start:stop] = frame.positions(stop - start)
        if frame.reverse:
            moved.append(f"{name} lies on the reverse strand")
        elif frame != ReadingFrame().after(start):
            moved.append(f"the first whole codon of {name} starts at site {sites[start + frame.start] + 1}")
        doubtful += _doubtful_windows(cells, sites[start:stop], frame)
    if moved:
        warnings.append(
            f"By the stop codons, {list_names(moved, 6)}. The codon positions follow that reading frame, and are not "
            "counted from the first site."
        )
    if doubtful:
        warnings.append(
            f"There are stop codons in the reading frame of {list_names(doubtful, 6)}, and no other frame fits "
            "throughout, so the codon positions there may be wrong. Look for a shift of frame or for DNA that does not "
            "code; give each gene a charset, and divide only those that code, with --partition NAME:codon."
        )
    return positions


def misnamed_positions(alignment: Alignment, subsets: Sequence[SubsetModel]) -> list[str]:
    """Warn of subsets of every third site that are named for one codon position and hold another."""
    wrong = []
    for subset in subsets:
        named, sites = _POSITION_NAME.search(subset.name), subset.sites
        if not named or len(sites) < 2 or (np.diff(sites) != 3).any():
            continue
        gene = slice(sites[0], sites[-1] + 1)
        if alignment.site_types[gene].any():
            continue
        position = _ORDINALS.index(named[3].lower()) if named[3] else int(named[1] or named[2]) - 1
        frame = _frame_of(alignment.states[:, gene], ReadingFrame(-position % 3))
        if frame and (found := int(frame.positions(1)[0])) != position:
            wrong.append(f"{subset.name} holds {_ORDINALS[found]} positions")
    advice = "The subsets are used as they are defined, so check their names and models."
    return [f"By the reading frame that the stop codons show, {list_names(wrong, 6)}. {advice}"] if wrong else []


def _frame_of(cells: NDArray[np.unsignedinteger], assumed: ReadingFrame) -> ReadingFrame | None:
    evidence = weigh_frames(cells, assumed)
    return assumed if evidence.assumed >= _DOUBTFUL else evidence.found


def _genes(subset: Subset, alignment: Alignment) -> Iterator[tuple[str, int, int]]:
    """Cut the sites where they skip and where a charset starts or ends, since each gene has a frame of its own."""
    sites, names = subset.sites, {(0, len(subset.sites)): subset.name or "the DNA"}
    for name, own in alignment.charsets.items():
        if len(own) and own[-1] - own[0] + 1 == len(own):
            start, stop = np.searchsorted(sites, [own[0], own[-1] + 1]).tolist()
            if stop - start == len(own):
                names.setdefault((start, stop), name)
    cuts = [0]
    for cut in sorted({*(end for ends in names for end in ends), *(np.flatnonzero(np.diff(sites) > 1) + 1).tolist()}):
        if min(cut - cuts[-1], len(sites) - cut) >= _SHORTEST_GENE:
            cuts.append(cut)
    for start, stop in pairwise([*cuts, len(sites)]):
        yield names.get((start, stop)) or _named_range(sites[start:stop]), start, stop


def _doubtful_windows(cells: NDArray[np.unsignedinteger], sites: NDArray[np.intp], frame: ReadingFrame) -> list[str]:
    ends = np.linspace(0, len(sites), max(round(len(sites) / _WINDOW), 1) + 1).astype(int).tolist()
    stretches: list[list[int]] = []
    # A whole gene without TGA may be a ciliate's, in which TAA and TAG are no stops.
    may_be_ciliate = not typical_stops(cells, frame)[1]
    for start, stop in pairwise(ends):
        window = cells[:, start:stop], frame.after(start)
        has_stops = not may_be_ciliate and typical_stops(*window)[0] >= _STOPS_IN_WINDOW
        if has_stops or weigh_frames(*window).assumed < _DOUBTFUL_WINDOW:
            if stretches and stretches[-1][1] == start:
                stretches[-1][1] = stop
            else:
                stretches.append([start, stop])
    return [_named_range(sites[start:stop]) for start, stop in stretches]


def _named_range(sites: NDArray[np.intp]) -> str:
    return f"sites {sites[0] + 1}-{sites[-1] + 1}"
