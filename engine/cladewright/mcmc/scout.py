"""Trips away from the chain, in search of peaks that it would seldom reach by itself.

A trip ends with the chain back on the tree that it left, so it need not keep any distribution. All that remains of it
is what the moves observed near its end, from which Recall can later leap to the same place, and back.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from cladewright.likelihood._live_tree import LiveTree
from cladewright.mcmc._chain import Chain
from cladewright.mcmc._state import State
from cladewright.mcmc.saved import Arrays, prefixed, under
from cladewright.mcmc.start import StepwiseAddition
from cladewright.mcmc.target import Target


@dataclass(frozen=True)
class Leg:
    sweeps: int
    power: float = 1.0
    """Of the likelihood."""
    observed: bool = False


@dataclass(frozen=True)
class Trip:
    afresh: bool
    """Whether it starts from a new parsimony tree, and not from the chain's."""
    legs: tuple[Leg, ...]


TRIPS = (
    Trip(True, (Leg(3, 0.4), Leg(1, 0.7), Leg(2), Leg(2, observed=True))),
    Trip(False, (Leg(2, 0.15), Leg(2, 0.4), Leg(2), Leg(2, observed=True))),
)
"""They take turns. Cooled at once, a scout often stays on a shoulder that is too low for the chain to leap to."""
EARLY_SWEEPS = range(40, 112, 3)
"""After which a trip is made, so that the tuning already learns the peaks."""
SWEEPS_BETWEEN = 64
"""Of the later trips, which so take about a fifth of the time."""
_ADDITION = "addition."


@dataclass
class Scout:
    trips: int = 0
    """That are over."""
    steps: int = 0
    """Of the trip under way."""
    home: LiveTree | None = field(default=None, repr=False)
    """The chain's tree, during a trip."""
    addition: StepwiseAddition | None = field(default=None, repr=False)
    """The parsimony tree from which the trip will start, while it is being built."""

    def next_sweep(self) -> int:
        """After which the next trip is due, or the present one was."""
        if self.trips < len(EARLY_SWEEPS):
            return EARLY_SWEEPS[self.trips]
        return (self.trips - len(EARLY_SWEEPS) + 2) * SWEEPS_BETWEEN

    def travel(self, target: Target, chain: Chain, state: State, most_steps: int) -> int:
        """Go on with the trip, to its end or for so many steps, and return how many were taken.

        A piece of a starting tree counts as a sweep.
        """
        trip, began, end = TRIPS[self.trips % len(TRIPS)], self.steps, 0
        if self.home is None:
            self.home = LiveTree(len(target.taxa))
            self.home.become(state.tree)
            if trip.afresh:
                rng = np.random.default_rng(state.tree.draw_seed())
                self.addition = StepwiseAddition.begin(target, "parsimony", rng)
        if self.addition:
            self.addition.advance(self.home.mean_length)
            if not self.addition.waiting:
                state.move_to(self.addition.tree)
                self.addition = None
            return target.sweep
        for leg in trip.legs:
            end += leg.sweeps * target.sweep
            if (steps := min(end, began + most_steps) - self.steps) > 0:
                state.power = target.power * leg.power
                chain.wander(steps, leg.observed)
                self.steps += steps
        state.power = target.power
        taken = self.steps - began
        if self.steps == end:
            state.move_to(self.home)
            self.trips, self.steps, self.home = self.trips + 1, 0, None
        return taken

    def save(self) -> Arrays:
        home = self.home.save() if self.home else {}
        addition = prefixed(_ADDITION, self.addition.save()) if self.addition else {}
        return {"counts": np.array([self.trips, self.steps]), **home, **addition}

    @classmethod
    def restore(cls, target: Target, saved: Arrays) -> Self:
        trips, steps = saved["counts"].tolist()
        home, building = LiveTree.restore(saved) if "edges" in saved else None, under(_ADDITION, saved)
        return cls(trips, steps, home, StepwiseAddition.restore(target, "parsimony", building) if building else None)
