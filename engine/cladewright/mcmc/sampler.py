"""One run: its start, its tuning and its checkpoint."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError
from cladewright.likelihood._fitch import Attachments
from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood.evaluate import FLOAT32, choose_real_size
from cladewright.likelihood.parsimony import parsimony_length
from cladewright.mcmc._chain import Chain
from cladewright.mcmc._ladder import Ladder
from cladewright.mcmc._state import State
from cladewright.mcmc.moves._move import Move
from cladewright.mcmc.schedule import TUNING_SWEEPS, WINDOW_ENDS, Turn, default_schedule, dimensions, powers
from cladewright.mcmc.target import Target

Arrays: TypeAlias = Mapping[str, NDArray[Any]]
Scheduler: TypeAlias = Callable[[Target], list[Turn]]
_TREE, _MOVE = "tree.", "move."


class Sampler:
    """What it samples depends on the seed alone, not on where it is stopped, saved and restored."""

    def __init__(
        self, target: Target, tree: LiveTree, values: list[float], real_size: int, schedule: list[Turn]
    ) -> None:
        self._target, self._schedule = target, schedule
        self._ladder = Ladder(powers(target), dimensions(target))
        self._set_up(tree, values, real_size)

    def _set_up(self, tree: LiveTree, values: list[float], real_size: int) -> None:
        self.real_size = real_size
        self.state = State(self._target, tree, values, real_size)
        self.chain = Chain(self.state, self._ladder, self._schedule, self._target.sweep)

    @classmethod
    def start(cls, target: Target, seed: np.random.SeedSequence, scheduler: Scheduler = default_schedule) -> Self:
        """Begin at a parsimony tree that is built in a random order, with values scattered about the first guess."""
        rng = np.random.default_rng(seed)
        tree, values = _starting_tree(target, rng), _starting_values(target, rng)
        sampler = cls(target, tree, values, choose_real_size(tree, target.layout, values), scheduler(target))
        sampler.state.evaluate()
        if not math.isfinite(sampler.state.log_likelihood):
            raise InputError("The alignment cannot arise under this model.", remedy="Fix no rate at 0.")
        return sampler

    @classmethod
    def restore(cls, target: Target, saved: Arrays, scheduler: Scheduler = default_schedule) -> Self:
        tree = LiveTree.restore({key.removeprefix(_TREE): saved[key] for key in saved if key.startswith(_TREE)})
        sampler = cls(target, tree, saved["values"].tolist(), int(saved["real_size"]), scheduler(target))
        sampler.chain.generation, sampler.chain.steps = int(saved["generation"]), int(saved["steps"])
        sampler._ladder.restore(saved["ladder"])
        sampler.state.log_likelihood = float(saved["log_likelihood"])
        for move in sampler.moves():
            if _MOVE + move.name in saved:
                move.restore(saved[_MOVE + move.name])
        return sampler

    def checkpoint(self) -> Arrays:
        """The log-likelihood is saved because its rounding depends on the edge at which it was evaluated."""
        return {
            "generation": np.array(self.generation),
            "steps": np.array(self.chain.steps),
            "ladder": self._ladder.save(),
            "real_size": np.array(self.real_size),
            "values": np.array(self.state.values),
            "log_likelihood": np.array(self.state.log_likelihood),
            **{_TREE + key: array for key, array in self.state.tree.save().items()},
            **{_MOVE + move.name: move.save() for move in self.moves()},
        }

    @property
    def generation(self) -> int:
        return self.chain.generation

    def moves(self) -> list[Move]:
        return [move for turn in self._schedule for move in (turn.move, turn.move.partner) if move]

    def run(self, until: int, interval: int, most_steps: int = 2**62) -> list[Arrays]:
        """Go on to generation `until`, or as far as so many steps reach, and return the samples in chunks."""
        chunks: list[Arrays] = []
        last_step = self.chain.steps + most_steps
        stops = [sweeps * self._target.sweep for sweeps in (*WINDOW_ENDS, TUNING_SWEEPS)]
        while self.generation < until and self.chain.steps < last_step:
            stop = next((stop for stop in stops if stop > self.generation), None)
            chunks.append(self.chain.run(min(stop or until, until), interval, stop is not None, last_step))
            if self.generation == stop:
                self._end_window(last=stop == stops[-1])
        return chunks

    def _end_window(self, *, last: bool) -> None:
        for move in self.moves():
            if last:
                move.tried = move.accepted = 0
            else:
                move.learn()
        if last and self.real_size == FLOAT32:
            self._review_precision()

    def _review_precision(self) -> None:
        """Rounding depends on the lengths and rates, which are only now near those of the posterior."""
        tree, values = LiveTree.restore(self.state.tree.save()), self.state.values
        counts = self.chain.generation, self.chain.steps
        if (real_size := choose_real_size(tree, self._target.layout, values)) != self.real_size:
            del self.chain, self.state
            self._set_up(tree, values, real_size)
            self.chain.generation, self.chain.steps = counts
            self.state.evaluate()


def move_counts(saved: Arrays) -> dict[str, tuple[int, int]]:
    """Return how often each move of a checkpoint was tried and accepted since the tuning."""
    return {key.removeprefix(_MOVE): (int(saved[key][1]), int(saved[key][2])) for key in saved if key.startswith(_MOVE)}


def _starting_tree(target: Target, rng: np.random.Generator) -> LiveTree:
    taxa, data = len(target.taxa), target.layout.data()
    tree = LiveTree(taxa, rng.integers(1, 2**63, 4).tolist())
    Attachments(tree, target.state_sets).build_tree(rng.permutation(taxa).tolist())
    steps = sum(parsimony_length(tree.to_tree(target.taxa), patterns) for patterns in data)
    sites = sum(patterns.weights.sum() for patterns in data)
    limit = min(prior.each.limit for prior in (target.priors.edges, target.priors.internal_edges) if prior)
    tree.set_all_lengths(1 if target.layout.ncm else min((steps / (2 * taxa - 3) + 1) / (sites + 10), limit / 2))
    return tree


def _starting_values(target: Target, rng: np.random.Generator) -> list[float]:
    values = np.array(target.layout.values)
    for parameter in target.layout.parameters:
        own = values[parameter.start : parameter.start + parameter.size]
        own *= rng.lognormal(0, 0.2, parameter.size)
        if parameter.size > 1:
            own /= own.sum()
        else:
            own[0] = min(own[0], target.densities[parameter.start].limit / 2)
    return [float(value) for value in values]
