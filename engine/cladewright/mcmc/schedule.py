"""Which moves a chain tries, how often, and when they learn."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cladewright.likelihood.layout import EVERY_SUBSET, Layout
from cladewright.likelihood.transitions import step_cost
from cladewright.mcmc.moves._eraser import GibbsEraser
from cladewright.mcmc.moves._lengths import ChangeEdge, FitEdge
from cladewright.mcmc.moves._move import Move
from cladewright.mcmc.moves._neighbours import NNI, Local, PlainNNI
from cladewright.mcmc.moves._polytomy import AddEdge
from cladewright.mcmc.moves._recall import Recall
from cladewright.mcmc.moves._reconnect import GibbsTBR, PlainSPR
from cladewright.mcmc.moves._spr import SPR, RefitSPR
from cladewright.mcmc.moves._whole import Joint, OneParameter, SubsetRate, TreeLength
from cladewright.mcmc.target import Target

TUNING_SWEEPS = 128
_TUNING_WINDOWS = (8, 16, 32, 64, 112, TUNING_SWEEPS)
"""The last only settles the steps."""


@dataclass(frozen=True)
class Turn:
    """A rate is the chance in each generation for a local move, and the count in each sweep for a whole one."""

    move: Move
    rate: float
    tuning_rate: float
    scouting_rate: float = 0.0
    scouts_only: bool = False
    """Whether the move observes the scouts alone, and not the chain too."""


def window_end(sweeps: int) -> int:
    """Return the next sweep at which the moves learn. After the tuning, that is each time the run has doubled."""
    return next((end for end in _TUNING_WINDOWS if end > sweeps), 1 << sweeps.bit_length())


def relearnt(target: Target, generations: int) -> tuple[int, ...]:
    """Return the generations after the tuning, and before so many, at which the moves have learnt."""
    ends = [window_end(TUNING_SWEEPS)]
    while ends[-1] * target.sweep < generations and not target.layout.ncm:
        ends.append(window_end(ends[-1]))
    return tuple(end * target.sweep for end in ends[:-1])


def default_schedule(target: Target) -> list[Turn]:
    if target.layout.ncm:
        return [Turn(move, rate, rate, rate) for move, rate in _moves_without_lengths(target, *target.layout.ncm)]
    # Recall does most of the moving. These three find what it does not know, which matters most at the start.
    searching = [(NNI(), 0.3, 1.0), (SPR(), 0.1, 0.4), (RefitSPR(), 0.1, 0.3)]
    local = [
        Turn(FitEdge(), 1, 1, 1),
        Turn(Recall(len(target.taxa)), 1, 1),
        *(Turn(move, often if target.rare_trees else seldom, often, often) for move, seldom, often in searching),
        Turn(ChangeEdge(), 0.02, 0.02),
        Turn(Local(), 0.02, 0.02),
    ]
    if target.scouted:
        # In the common atlas, the longer a chain sits on one peak, the more it outweighs what the scouts have found.
        local.append(Turn(Recall(len(target.taxa), 0.5, "Recall of scouts"), 0.3, 0.3, scouts_only=True))
    if target.priors.topology.allows_polytomies:
        local.append(Turn(AddEdge(), 1, 1, 1))
    return [*local, Turn(TreeLength(), 0.25, 1), *_parameter_turns(target.layout)]


def _moves_without_lengths(target: Target, shape: float, rate: float) -> list[tuple[Move, float]]:
    """A Gibbs move is tried the more seldom the more candidates it has, so that each takes a like share of the time."""
    taxa = len(target.taxa)
    states = max((part.patterns.states for part in target.layout.parts), default=4)
    limit, subtrees = min(target.reconnection_limit or taxa, taxa), min(target.eraser_subtrees, taxa)
    return [
        (PlainSPR(max(step_cost(states, shape, rate), 1e-6)), 1.0),
        (PlainNNI(), 0.1),
        (GibbsTBR(taxa, limit), min(0.1, 2 / min(limit * 2**limit, taxa**2))),
        (GibbsEraser(subtrees), min(0.1, 2 / math.prod(range(1, 2 * subtrees - 4, 2)))),
    ]


def _parameter_turns(layout: Layout) -> Iterator[Turn]:
    for parameter in layout.parameters:
        name = parameter.role.replace("_", " ").capitalize()
        if parameter.role != "subset_rates":
            yield Turn(OneParameter(name + parameter.label, parameter, parameter.subset), 0.25, min(parameter.size, 3))
        elif parameter.size == layout.subsets:
            yield from (Turn(SubsetRate(f"{name}{{{i + 1}}}", parameter, i), 1, 2) for i in range(parameter.size))
        else:
            yield Turn(OneParameter(name, parameter, EVERY_SUBSET), parameter.size, parameter.size)
    for subset in range(EVERY_SUBSET, layout.subsets):
        if own := [each for each in layout.parameters if each.subset == subset and each.role != "subset_rates"]:
            size = sum(parameter.size for parameter in own)
            name = "All parameters" + ("" if subset == EVERY_SUBSET else own[0].label)
            yield Turn(Joint(name, own, subset), 1 + size / 5, 2 + size)
