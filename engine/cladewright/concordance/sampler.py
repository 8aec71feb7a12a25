"""Runs of the second stage, and the maps that they record."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cladewright.concordance._sampler import Sampler
from cladewright.concordance.joins import Joins
from cladewright.concordance.loci import Loci
from cladewright.concordance.prior import Alpha

MOST_JOINS = 3_000_000
MOST_LABELS = 2_000_000
LEAST_RECORDS = 512
"""A run's records are thinned by halves to stay within the two sizes above, but not from fewer than this."""

_ARRAYS = ("sweeps", "counts", "alphas", "sizes", "joins", "labels")
_BATCH_JOINS = 200_000
_BATCH_SECONDS = 0.1


class Periods(NamedTuple):
    """Each move is made in every so many sweeps, or never if its period is 0."""

    gibbs: int = 1
    one_locus: int = 8
    cluster: int = 4
    split_merge: int = 2
    graft: int = 4


@dataclass(frozen=True, eq=False)
class Records:
    """The maps of a cold chain at even intervals."""

    sweeps: NDArray[np.int64]
    counts: NDArray[np.int32]
    """The number of clusters in each record."""
    alphas: NDArray[np.float64]
    sizes: NDArray[np.int32]
    """This and `joins` have a row for each cluster of each record."""
    joins: Joins
    labels: NDArray[np.integer]
    """Each locus's cluster, counted within its record, for the records at multiples of `label_interval`."""
    interval: int = 1
    label_interval: int = 1

    @classmethod
    def stored_in(cls, checkpoint: Mapping[str, NDArray[Any]]) -> "Records":
        interval, label_interval = checkpoint["intervals"].tolist()
        arrays = {name: checkpoint[f"record_{name}"] for name in _ARRAYS}
        return cls(**arrays, interval=interval, label_interval=label_interval)

    def store(self) -> dict[str, NDArray[Any]]:
        arrays = {f"record_{name}": getattr(self, name) for name in _ARRAYS}
        return {**arrays, "intervals": np.array([self.interval, self.label_interval])}

    @property
    def labelled(self) -> NDArray[np.bool_]:
        labelled: NDArray[np.bool_] = self.sweeps % self.label_interval == 0
        return labelled

    def thinned(self, interval: int = 1, label_interval: int = 1, after: int = 0) -> "Records":
        """Keep the records past the sweep `after`, at intervals of at least these powers of two."""
        interval = max(interval, self.interval)
        label_interval = max(label_interval, self.label_interval, interval)
        if (interval, label_interval, after) == (self.interval, self.label_interval, 0):
            return self
        kept = (self.sweeps % interval == 0) & (self.sweeps > after)
        rows = np.repeat(kept, self.counts)
        labels = self.labels[(kept & (self.sweeps % label_interval == 0))[self.labelled]]
        by_record = self.sweeps[kept], self.counts[kept], self.alphas[kept]
        return Records(*by_record, self.sizes[rows], self.joins[rows], labels, interval, label_interval)

    def extended(self, more: Sequence[NDArray[Any]]) -> "Records":
        joined: dict[str, Any] = {}
        for name, new in zip(_ARRAYS, more, strict=True):
            old = getattr(self, name)
            joined[name] = np.concatenate([old, new.astype(old.dtype)])
        return replace(self, **joined)


@dataclass(frozen=True)
class Run:
    """One independent run. Even-numbered runs start with the loci drawn together, and odd ones with them apart."""

    loci: Loci
    alpha: Alpha
    seed: int
    number: int = 0
    chains: int = 1
    multiplier: float = 10.0
    """Chain j has α times the j-th power of this."""
    periods: Periods = field(default_factory=Periods)
    most_records: int = 2**16

    def advance(
        self, checkpoint: Mapping[str, NDArray[Any]] | None, goal: int, spent: Callable[[], bool] = lambda: False
    ) -> dict[str, NDArray[Any]]:
        """Go on until `goal` sweeps are made or time is `spent`, and return the new checkpoint."""
        sampler = self.sampler(checkpoint)
        records = self._no_records() if checkpoint is None else Records.stored_in(checkpoint)
        most_labelled = min(max(MOST_LABELS // len(self.loci), LEAST_RECORDS), self.most_records)
        records = records.thinned(_interval(goal, self.most_records), _interval(goal, most_labelled))
        batch = 1
        while sampler.sweeps < goal:
            began = time.monotonic()
            end = min(goal, sampler.sweeps + batch)
            capacity = _BATCH_JOINS // len(self.loci.taxa)
            records = records.extended(sampler.run(end, records.interval, records.label_interval, capacity))
            while records.joins.size > 2 * MOST_JOINS and len(records.sweeps) > LEAST_RECORDS:
                records = records.thinned(2 * records.interval)
            if spent():
                break
            batch = min(4 * batch, goal) if time.monotonic() - began < _BATCH_SECONDS / 2 else batch
        return {**sampler.state(), **records.store()}

    def sampler(self, checkpoint: Mapping[str, NDArray[Any]] | None = None) -> Sampler:
        sampler = Sampler(self.loci.table, self.alpha, self.chains, self.multiplier, self.periods)
        if checkpoint is not None:
            sampler.restore(checkpoint)
        else:
            rng = np.random.default_rng([self.seed, self.number, *self.alpha.text.encode()])
            order = rng.permutation(len(self.loci)).astype(np.int32)
            sampler.start(int(rng.integers(2**63)), order, apart=self.number % 2 == 1)
        return sampler

    def _no_records(self) -> Records:
        joins = np.empty((0, len(self.loci.taxa) - 1, 2), np.uint16)
        labels = np.empty((0, len(self.loci)), np.min_scalar_type(len(self.loci)))
        return Records(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0), np.empty(0, np.int32), joins, labels)


def sweeps_made(checkpoint: Mapping[str, NDArray[Any]] | None) -> int:
    return 0 if checkpoint is None else int(checkpoint["counters"][1])


def poolable(checkpoints: Sequence[Mapping[str, NDArray[Any]]]) -> list[Mapping[str, NDArray[Any]]]:
    """Return the runs that are long enough to keep a record, past the burn-in, at the widest interval of any."""
    widest = max((int(checkpoint["intervals"].max()) for checkpoint in checkpoints), default=1)
    return [checkpoint for checkpoint in checkpoints if sweeps_made(checkpoint) >= widest]


def _interval(sweeps: int, most_records: int) -> int:
    return 1 << ((sweeps - 1) // most_records).bit_length()
