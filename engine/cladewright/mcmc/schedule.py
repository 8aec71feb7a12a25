"""Which moves a chain tries, how often, and for how long they tune themselves."""

from dataclasses import dataclass

from cladewright.mcmc.moves._lengths import ChangeEdge, FitEdge
from cladewright.mcmc.moves._move import Move
from cladewright.mcmc.moves._neighbours import NNI, Local
from cladewright.mcmc.moves._polytomy import AddEdge
from cladewright.mcmc.moves._spr import SPR, RefitSPR
from cladewright.mcmc.moves._whole import Joint, OneParameter, TreeLength
from cladewright.mcmc.target import Target

EVERY_SUBSET = -1
TUNING_SWEEPS = 128
WINDOW_ENDS = (8, 16, 32, 64, 112)
"""The sweeps at which the moves learn from the window before. The last stretch settles their steps."""


@dataclass(frozen=True)
class Turn:
    """A rate is the chance in each generation for a local move, and the count in each sweep for a whole one."""

    move: Move
    rate: float
    tuning_rate: float


def default_schedule(target: Target) -> list[Turn]:
    local = [(FitEdge(), 1.0), (ChangeEdge(), 0.02), (NNI(), 1.0), (Local(), 0.02), (SPR(), 0.5), (RefitSPR(), 0.35)]
    if target.priors.topology.allows_polytomies:
        local.append((AddEdge(), 1.0))
    schedule = [Turn(move, rate, rate) for move, rate in local]
    schedule.append(Turn(TreeLength(), 0.25, 1))
    parameters = target.layout.parameters
    for parameter in parameters:
        move = OneParameter(parameter.role.capitalize(), parameter, EVERY_SUBSET)
        schedule.append(Turn(move, 0.25, min(parameter.size, 3)))
    if parameters:
        size = sum(parameter.size for parameter in parameters)
        schedule.append(Turn(Joint("All parameters", parameters, EVERY_SUBSET), 1 + size / 5, 2 + size))
    return schedule
