"""Where a run, or a scout, begins. On large data that takes long, so it goes a piece at a time and can be saved."""

from typing import Self

import numpy as np

from cladewright.likelihood._fitch import Attachments
from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood.evaluate import Float32Check
from cladewright.likelihood.parsimony import bit_slices, parsimony_length
from cladewright.mcmc.saved import Arrays, prefixed, under
from cladewright.mcmc.target import Start, Target

TAXA_IN_PIECE = 32
"""So many are added at a time. That takes about 0.05 s on a tree of 2,000 taxa and 5,000 sites."""
_ADDITION = "addition."


class StepwiseAddition:
    """Adds the taxa in a random order, each where it adds the fewest steps or else on any edge.

    With no sites every edge ties, and each resolved topology arises from one series of edges, so all are equally
    probable. In the end all edges get one length, which parsimony sets if none is given.
    """

    def __init__(self, target: Target, start: Start, tree: LiveTree, waiting: list[int]) -> None:
        self._target, self.tree, self.waiting = target, tree, waiting
        guide = target.state_sets if start == "parsimony" else bit_slices([], len(target.taxa))
        self._attachments = Attachments(tree, guide)

    @classmethod
    def begin(cls, target: Target, start: Start, rng: np.random.Generator) -> Self:
        taxa = len(target.taxa)
        tree = LiveTree(taxa, rng.integers(1, 2**63, 4).tolist())
        return cls(target, start, tree, rng.permutation(taxa).tolist())

    @classmethod
    def restore(cls, target: Target, start: Start, saved: Arrays) -> Self:
        return cls(target, start, LiveTree.restore(saved), saved["waiting"].tolist())

    def save(self) -> Arrays:
        return {**self.tree.save(), "waiting": np.array(self.waiting, np.int32)}

    def advance(self, length: float | None = None) -> None:
        is_first = len(self.waiting) == len(self._target.taxa)
        (self._attachments.build_tree if is_first else self._attachments.add_taxa)(self.waiting[:TAXA_IN_PIECE])
        self.waiting = self.waiting[TAXA_IN_PIECE:]
        if not self.waiting:
            self._set_lengths(length)

    def _set_lengths(self, length: float | None) -> None:
        target, data = self._target, self._target.layout.data()
        if length is None:
            tree, sites = self.tree.to_tree(target.taxa), sum(patterns.weights.sum() for patterns in data)
            steps = sum(parsimony_length(tree, patterns) for patterns in data)
            length = (steps / (2 * len(target.taxa) - 3) + 1) / (sites + 10)
        limit = min(prior.each.limit for prior in (target.priors.edges, target.priors.internal_edges) if prior)
        self.tree.set_all_lengths(1 if target.layout.ncm else min(length, limit / 2))


class SetUp:
    """A run before its first generation: it builds its tree, and then sees whether float32 will do."""

    def __init__(self, target: Target, addition: StepwiseAddition, values: list[float], errors: list[float]) -> None:
        self.target, self._addition, self.tree, self.values = target, addition, addition.tree, values
        self.check = Float32Check(self.tree, target.layout, values, errors)

    @classmethod
    def begin(cls, target: Target, seed: np.random.SeedSequence) -> Self:
        rng = np.random.default_rng(seed)
        return cls(target, StepwiseAddition.begin(target, target.start, rng), starting_values(target, rng), [])

    @staticmethod
    def is_saved_in(checkpoint: Arrays) -> bool:
        return f"{_ADDITION}waiting" in checkpoint

    @classmethod
    def restore(cls, target: Target, saved: Arrays) -> Self:
        addition = StepwiseAddition.restore(target, target.start, under(_ADDITION, saved))
        return cls(target, addition, saved["values"].tolist(), saved["float32_errors"].tolist())

    def checkpoint(self) -> Arrays:
        own = {
            "generation": np.array(0),
            "values": np.array(self.values),
            "float32_errors": np.array(self.check.errors),
        }
        return own | prefixed(_ADDITION, self._addition.save())

    @property
    def is_done(self) -> bool:
        return self.check.is_done

    def advance(self) -> None:
        if self._addition.waiting:
            self._addition.advance()
        else:
            self.check.advance()


def starting_values(target: Target, rng: np.random.Generator) -> list[float]:
    """Scatter the free values about the layout's first guess."""
    values = np.array(target.layout.values)
    for parameter in target.layout.parameters:
        own = values[parameter.start : parameter.start + parameter.size]
        own *= rng.lognormal(0, 0.2, parameter.size)
        if parameter.size > 1:
            own /= own.sum()
        else:
            own[0] = min(own[0], target.densities[parameter.start].limit / 2)
    return [float(value) for value in values]
