"""Independent runs on one posterior: how far to take them, and how to read what they sampled.

Every kind of job that samples trees plans, advances and reads its runs through this class.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cladewright.analyses import arrays
from cladewright.analyses.arrays import GENERATION, Arrays
from cladewright.analyses.protocol import Budget, FileContent, Json, Round, Status, Step, Unit, Work
from cladewright.analyses.sampling import empirical
from cladewright.analyses.sampling.hyper_means import mean_columns
from cladewright.analyses.sampling.slices import run_slice
from cladewright.formats.nexus_trees import stream_trees
from cladewright.formats.run_notes import RunNotes
from cladewright.formats.trace import stream_trace
from cladewright.likelihood._kernel import chosen_path
from cladewright.mcmc.sampler import move_counts
from cladewright.mcmc.schedule import TUNING_SWEEPS, relearnt
from cladewright.mcmc.target import Target
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.trace import Trace
from cladewright.posterior.conditions import Conditions
from cladewright.posterior.convergence import Assessment, assess

FEWEST_SAMPLES = 1024
"""Up to twice this many a run, samples are taken as often as every generation."""
MOST_SAMPLED_NODES = 2**25
"""In all runs together. It bounds the memory of the samples at about 400 MB."""
LEAST_GROWTH, MOST_GROWTH = 1.15, 2.0
BEGUN = 1e-9
"""The least share that a run reports. Runners serve the unit that is furthest behind, and so one that has not begun."""


@dataclass(frozen=True)
class Run:
    trees: TreeSample
    trace: Trace

    def after(self, burnin: float) -> "Run":
        kept = slice(int(burnin * len(self.trees)), None)
        return Run(self.trees.select(kept), self.trace.select(kept))


def run_files(runs: Sequence[Run], notes: RunNotes) -> dict[str, Callable[[], FileContent]]:
    """Return each run's trees and trace, in the layout of MrBayes."""
    files: dict[str, Callable[[], FileContent]] = {}
    for number, run in enumerate(runs, 1):
        files[f"run{number}.t"] = partial(stream_trees, run.trees, notes.comment())
        files[f"run{number}.p"] = partial(stream_trace, run.trace)
    return files


@dataclass(frozen=True)
class Runs:
    target: Target
    seed: tuple[int, ...]
    """The job's seed, and whatever tells these runs from others of the job."""
    count: int
    precision: float
    burnin: float
    generations: int | None = None
    auto_stop: bool = True
    prefix: str = ""
    """Of the units' keys."""

    @property
    def keys(self) -> list[str]:
        return [f"{self.prefix}run{number}" for number in range(1, self.count + 1)]

    @property
    def shortest(self) -> int:
        """The fewest generations whose burn-in covers the tuning."""
        return math.ceil(TUNING_SWEEPS * self.target.sweep / self.burnin)

    def shortest_after(self, memo: Json) -> int:
        """The same, where the burn-in must also cover the estimation of a prior."""
        return max(self.shortest, math.ceil(memo.get("estimated_until", 0) / self.burnin))

    @property
    def reachable_precision(self) -> float:
        """The precision that is aimed at: that asked for, unless the samples that it needs would not fit in memory."""
        return max(self.precision, 1 / math.sqrt(self.most_samples * self.count * (1 - self.burnin)))

    @property
    def most_samples(self) -> float:
        """Of one run. A split at one half needs 1 / (4 precision^2) independent ones; four times as many are kept."""
        enough = max(2 / self.precision**2 / (1 - self.burnin) / self.count, 8 * FEWEST_SAMPLES)
        return max(min(enough, MOST_SAMPLED_NODES / (2 * len(self.target.taxa) * self.count)), 2 * FEWEST_SAMPLES)

    def reached(self, work: Work) -> list[int]:
        return [int(saved["generation"]) if (saved := work.checkpoint(key)) else 0 for key in self.keys]

    def notes(self, memo: Json) -> RunNotes:
        tuning = max(TUNING_SWEEPS * self.target.sweep, memo.get("estimated_until", 0))
        return RunNotes(tuning, prior_only=not self.target.layout.parts)

    def conditions(self, work: Work, memo: Json) -> Conditions:
        target, interval = self.target, memo.get("interval", 1)
        return Conditions(
            generations=[reached if reached >= interval else 0 for reached in self.reached(work)],
            least_generations=self.shortest_after(memo),
            prior_only=not target.layout.parts,
            own_job=True,
            without_scouts=bool(target.layout.parts) and not (target.scouted or target.layout.ncm),
        )

    def plan(self, work: Work, memo: Json) -> Round:
        """Return the next stretch of every run. `memo` is that of the round which this returned last."""
        reached, limit = min(self.reached(work)), self.generations or math.inf
        if reached >= limit:
            return Round(memo=memo)
        if empirical.is_open(self.target, memo):
            memo = empirical.next_estimate(self.target, memo, [run.trees for run in self.read(work, memo)], reached)
        shortest = self.shortest_after(memo)
        expected: float
        if empirical.is_open(self.target, memo):
            goal, expected, message = memo["estimated_until"], 4 * shortest, "Estimating the internal edges' mean."
        elif not self.auto_stop:
            goal, expected, message = max(2 * reached, shortest), limit, "Sampling."
        elif reached < shortest:
            goal, expected, message = shortest, 4 * shortest, "Tuning the moves and burning in."
        else:
            found = self.assess(work, memo)
            if found.converged:
                return Round(memo=memo)
            goal = math.ceil(reached * min(max(1.05 * found.shortfall, LEAST_GROWTH), MOST_GROWTH))
            expected = max(goal, reached * min(found.shortfall, 16))
            message = f"The largest split error is {found.largest_error:.2g}, and {found.precision:.2g} is wanted."
        goal, expected = int(min(goal, limit)), min(expected, limit)
        interval = max(self._interval(goal), memo.get("interval", 1))
        stretch = {"from": reached, "until": goal, "internal_mean": memo.get("internal_mean")}
        units = [Unit(key, {"run": run, **stretch}, interval) for run, key in enumerate(self.keys)]
        message = f"Generations {reached:,} to {goal:,}. {message}"
        return Round(units, {**memo, "interval": interval}, (reached / expected, goal / expected), message)

    def _interval(self, generations: int) -> int:
        """Sample about once a sweep: more often in a short run, and less often once there are samples enough."""
        interval = 1
        while generations > interval * (2 * FEWEST_SAMPLES if 2 * interval <= self.target.sweep else self.most_samples):
            interval *= 2
        return interval

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        target = empirical.with_mean(self.target, unit.goal["internal_mean"])
        seed = np.random.SeedSequence(self.seed, spawn_key=[unit.goal["run"]])
        until: int = min(unit.goal["until"], self.generations or unit.goal["until"])
        saved, chunks = run_slice(target, seed, checkpoint, until, unit.interval, budget)
        samples = dict(arrays.join(chunks))
        if samples:
            samples["lengths"] = samples["lengths"].astype(np.float32)
        done = max(1 - max(until - int(saved["generation"]), 0) / max(until - unit.goal["from"], 1), BEGUN)
        paths = dict.fromkeys([*(_vector_paths(checkpoint) if checkpoint else []), chosen_path()])
        return Step({**saved, "vector_paths": np.array(list(paths))}, samples or None, done)

    def read(self, work: Work, memo: Json, *, lengths: bool = True) -> list[Run]:
        """Return the runs that have sampled more than their starting tree, burn-in and all."""
        stored = (arrays.thin(work.samples(key), memo.get("interval", 1)) for key in self.keys)
        begun = ((run, samples) for run, samples in enumerate(stored) if samples and samples[GENERATION].any())
        return [self._run(run, samples, lengths) for run, samples in begun]

    def _run(self, run: int, samples: Arrays, lengths: bool) -> Run:
        generations, numbers, layout = samples[GENERATION], samples["numbers"], self.target.layout
        columns = {
            "Gen": generations.astype(np.float64),
            "LnL": numbers[:, 0],
            "LnPr": numbers[:, 1],
            "Parsimony" if layout.ncm else "TL": numbers[:, 2],
        }
        for parameter in layout.parameters:
            for i, name in enumerate(parameter.names):
                column = numbers[:, 3 + parameter.start + i]
                columns[name] = column * parameter.factors[i] if parameter.factors else column
        columns |= mean_columns(self.target, samples, self.seed, run)
        edges = samples["lengths"] if lengths and not layout.ncm else None
        trees = TreeSample(self.target.taxa, samples["parents"], edges, generations=generations)
        return Run(replace(trees, relearnt=relearnt(self.target, generations.max(initial=0))), Trace(columns))

    def assess(self, work: Work, memo: Json) -> Assessment:
        kept = [run.after(self.burnin) for run in self.read(work, memo, lengths=False)]
        return assess([run.trees for run in kept], [run.trace for run in kept], self.reachable_precision)

    def is_precise(self, work: Work, status: Status) -> bool:
        """Tell whether the runs stopped by themselves, so that resuming them as they are would add nothing."""
        return status == "done" and self.auto_stop and min(self.reached(work)) < (self.generations or math.inf)

    def kernel(self, work: Work) -> str:
        """Name the vector paths and the precisions with which the runs were sampled, wherever that was."""
        saved = [checkpoint for key in self.keys if (checkpoint := work.checkpoint(key))]
        paths = dict.fromkeys(path for checkpoint in saved for path in _vector_paths(checkpoint))
        sizes = sorted({8 * int(checkpoint["real_size"]) for checkpoint in saved if "real_size" in checkpoint})
        return f"{' and '.join(paths)}, {' and '.join(f'float{size}' for size in sizes)}"

    def moves(self, work: Work) -> dict[str, tuple[int, int]]:
        """Return how often each move was tried and accepted, in all runs and subsets."""
        totals: dict[str, tuple[int, int]] = {}
        for key in self.keys:
            for label, (tried, accepted) in move_counts(work.checkpoint(key) or {}).items():
                name = label.partition("{")[0]
                before = totals.get(name, (0, 0))
                totals[name] = (before[0] + tried, before[1] + accepted)
        return totals


def _vector_paths(checkpoint: Arrays) -> list[str]:
    """A checkpoint of release 1 does not say on which path it was made."""
    return list(checkpoint["vector_paths"].tolist()) if "vector_paths" in checkpoint else ["unrecorded"]
