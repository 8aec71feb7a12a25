"""One run: its tuning, its scouting and its checkpoint."""

import math
from collections.abc import Callable
from typing import Self, TypeAlias

import numpy as np

from cladewright.errors import InputError
from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood.evaluate import FLOAT32, Float32Check
from cladewright.mcmc._chain import Chain
from cladewright.mcmc._state import State
from cladewright.mcmc.moves._move import Move
from cladewright.mcmc.saved import Arrays, by_part, prefixed, under
from cladewright.mcmc.schedule import TUNING_SWEEPS, Turn, default_schedule, window_end
from cladewright.mcmc.scout import Scout
from cladewright.mcmc.start import SetUp
from cladewright.mcmc.target import Target

Scheduler: TypeAlias = Callable[[Target], list[Turn]]
_TREE, _SCOUT, _BATCH, _REVIEW, _MOVE, _COUNTS = "tree.", "scout.", "batch.", "review.", "move.", ".counts"
TIDY_SWEEPS = 32
"""How often the moves may make room for what they observe."""


class Sampler:
    """What it samples depends on the seed alone, not on its threads or on where it is stopped, saved and restored."""

    def __init__(
        self, target: Target, tree: LiveTree, values: list[float], real_size: int, schedule: list[Turn]
    ) -> None:
        self._target, self._schedule = target, schedule
        self.scout = Scout()
        self._review: Float32Check | None = None
        self._set_up(tree, values, real_size)

    def _set_up(self, tree: LiveTree, values: list[float], real_size: int) -> None:
        self.real_size = real_size
        self.state = State(self._target, tree, values, real_size)
        self.chain = Chain(self.state, self._schedule, self._target.sweep)

    @classmethod
    def start(cls, target: Target, seed: np.random.SeedSequence, scheduler: Scheduler = default_schedule) -> Self:
        return cls.after(SetUp.begin(target, seed), scheduler)

    @classmethod
    def after(cls, set_up: SetUp, scheduler: Scheduler = default_schedule) -> Self:
        """Do what is left of the set-up, and start the chain."""
        while not set_up.is_done:
            set_up.advance()
        sampler = cls(set_up.target, set_up.tree, set_up.values, set_up.check.real_size(), scheduler(set_up.target))
        sampler.state.evaluate()
        if not math.isfinite(sampler.state.log_likelihood):
            raise InputError("The alignment cannot arise under this model.", remedy="Fix no rate at 0.")
        return sampler

    @classmethod
    def restore(cls, target: Target, saved: Arrays, scheduler: Scheduler = default_schedule) -> Self:
        tree = LiveTree.restore(under(_TREE, saved))
        sampler = cls(target, tree, saved["values"].tolist(), int(saved["real_size"]), scheduler(target))
        sampler.chain.generation = int(saved["generation"])
        sampler.scout = Scout.restore(target, under(_SCOUT, saved))
        if batch := under(_BATCH, saved):
            sampler.chain.restore_batch(batch)
        if review := under(_REVIEW, saved):
            sampler._begin_review(review["errors"].tolist())
        sampler.state.log_likelihood = float(saved["log_likelihood"])
        by_move = by_part(under(_MOVE, saved))
        for move in sampler.moves():
            if own := by_move.get(move.name):
                move.restore(own)
        return sampler

    def checkpoint(self) -> Arrays:
        """The log-likelihood is saved because its rounding depends on the edge at which it was evaluated."""
        parts = {_TREE: self.state.tree.save(), _SCOUT: self.scout.save(), _BATCH: self.chain.save_batch()}
        parts |= {_REVIEW: {"errors": np.array(self._review.errors)}} if self._review else {}
        parts |= {f"{_MOVE}{move.name}.": move.save() for move in self.moves()}
        return {
            "generation": np.array(self.generation),
            "real_size": np.array(self.real_size),
            "values": np.array(self.state.values),
            "log_likelihood": np.array(self.state.log_likelihood),
            **{key: array for prefix, part in parts.items() for key, array in prefixed(prefix, part).items()},
        }

    @property
    def generation(self) -> int:
        return self.chain.generation

    def moves(self) -> list[Move]:
        return [move for turn in self._schedule for move in (turn.move, turn.move.partner) if move]

    def run(self, until: int, interval: int, most_steps: int = 2**62, threads: int = 1) -> list[Arrays]:
        """Go on to generation `until`, or as far as so many steps reach, and return the samples in chunks.

        A step is one of the focus, on a scout's trip too, or the turn of a whole move. A trial state of the review of
        float32 counts as a sweep.
        """
        chunks: list[Arrays] = []
        sweep = self._target.sweep
        while self.generation < until and most_steps > 0:
            if self._review:
                self._advance_review(self._review)
                most_steps -= sweep
                continue
            began, steps = self.generation, self.chain.steps
            trip = self.scout.next_sweep() * sweep if self._target.scouted else until
            window, tidying = window_end(began // sweep), (began // sweep // TIDY_SWEEPS + 1) * TIDY_SWEEPS
            with self.state.likelihood.parts.shared_among(threads):
                if began >= trip:
                    most_steps -= self.scout.travel(self._target, self.chain, self.state, most_steps)
                else:
                    stop = min(until, began + most_steps, trip, window * sweep, tidying * sweep)
                    chunks.append(self.chain.run(stop, interval, window <= TUNING_SWEEPS, most_steps))
                    most_steps -= self.chain.steps - steps
            if self.generation == window * sweep:
                self._end_window(window)
            elif self.generation == tidying * sweep or (began >= trip and self.scout.home is None):
                for move in self.moves():
                    move.make_room()
        return chunks

    def _end_window(self, sweeps: int) -> None:
        """Counts start afresh in each window of the tuning, so that the steps are adjusted boldly again."""
        for move in self.moves():
            if sweeps != TUNING_SWEEPS:
                move.learn()
            if sweeps <= TUNING_SWEEPS:
                move.tried = move.accepted = 0
        if sweeps == TUNING_SWEEPS and self.real_size == FLOAT32:
            self._begin_review([])

    def _begin_review(self, errors: list[float]) -> None:
        """Rounding depends on the lengths and rates, which are only now near those of the posterior."""
        self._review = Float32Check(self._copy_of_tree(), self._target.layout, self.state.values, errors)

    def _advance_review(self, review: Float32Check) -> None:
        review.advance()
        if not review.is_done:
            return
        self._review = None
        if review.real_size() != self.real_size:
            tree, values, generation = self._copy_of_tree(), self.state.values, self.generation
            del self.chain, self.state
            self._set_up(tree, values, review.real_size())
            self.chain.generation = generation
            self.state.evaluate()

    def _copy_of_tree(self) -> LiveTree:
        return LiveTree.restore(self.state.tree.save())


def move_counts(saved: Arrays) -> dict[str, tuple[int, int]]:
    """Return how often each move of a checkpoint was tried and accepted since the tuning."""
    counts = {key.removesuffix(_COUNTS): row for key, row in under(_MOVE, saved).items() if key.endswith(_COUNTS)}
    return {name: (int(tried), int(accepted)) for name, (_, tried, accepted) in counts.items()}
