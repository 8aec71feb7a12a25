"""The first stage of `concord`: the runs of `infer` on each aligned locus, in batches of loci.

A batch's checkpoint holds its finished loci as tables of topologies, and the runs of the one locus that is under way.
"""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from cladewright.analyses import arrays
from cladewright.analyses.arrays import Arrays
from cladewright.analyses.concord.inputs import AlignedLocus, Inputs, require_two
from cladewright.analyses.concord.options import ConcordConfig
from cladewright.analyses.concord.result import FirstStage, LeftOut
from cladewright.analyses.modelling.options import Design
from cladewright.analyses.protocol import Budget, Json, Step, Unit, Work
from cladewright.analyses.sampling import memory
from cladewright.analyses.sampling.announcement import parameter_lines, tree_priors
from cladewright.analyses.sampling.runs import Runs
from cladewright.concordance.locus import Locus, locus_of
from cladewright.errors import InputError
from cladewright.phylo.sample import TreeSample
from cladewright.phylo.taxa import list_names
from cladewright.posterior.convergence import assess

RUNS, BURNIN = 2, 0.125
EFFORT = 1_000_000
"""A run of a locus on m taxa is cut off after this many sweeps over m squared, or twice the least if that is more."""
CONVERGED_ERROR = 0.04
"""The error of a split probability up to which a locus counts as converged. Errors of many loci average out."""
SCATTERED_TREES = 400
"""The effective trees at which a locus stops if its topologies seldom repeat."""
_MOST_IN_BATCH = 16
_FEW_LOCI = 8
"""Among more, a locus counts for nothing until it is done. Runners serve the unit that is furthest behind, so they then
finish one locus before they begin another, and a job that is cut short has whole loci to show."""
_MOST_TIPS, _LEAST_TREES = 60_000, 1000
"""A locus's sample is thinned until its distinct topologies have at most so many tips, or it has so few trees."""


@dataclass
class _Sampling:
    """The work of one locus, as `Runs` reads it."""

    goal: int = 0
    memo: Json = field(default_factory=dict)
    stored: dict[str, Arrays] = field(default_factory=dict)
    share: float = 0.0
    """A guess at how much is done, which grows with the runs and stays below 1."""

    @classmethod
    def stored_in(cls, checkpoint: Arrays) -> "_Sampling":
        sampling = cls(**json.loads(checkpoint["sampling"].item())) if "sampling" in checkpoint else cls()
        for name in checkpoint:
            if name.count("/") == 2:
                part, _, array = name.rpartition("/")
                sampling.stored[part] = {**sampling.stored.get(part, {}), array: checkpoint[name]}
        return sampling

    def store(self) -> Arrays:
        parts = {f"{part}/{name}": array for part, content in self.stored.items() for name, array in content.items()}
        return {"sampling": np.array(json.dumps({"goal": self.goal, "memo": self.memo})), **parts}

    def checkpoint(self, key: str) -> Arrays | None:
        return self.stored.get(f"state/{key}")

    def samples(self, key: str) -> Arrays:
        return self.stored.get(f"samples/{key}", {})

    def reach(self, runs: Runs, budget: Budget) -> bool:
        """Take the runs to their limit of generations, and tell whether the budget allowed it."""
        while (planned := runs.plan(self, self.memo)).units:
            self.memo = planned.memo
            for unit, reached in zip(planned.units, runs.reached(self), strict=True):
                if reached < unit.goal["until"]:
                    step = runs.advance(unit, self.checkpoint(unit.key), budget)
                    chunks = [chunk for chunk in (self.samples(unit.key), step.samples) if chunk]
                    self.stored[f"state/{unit.key}"] = step.checkpoint
                    self.stored[f"samples/{unit.key}"] = arrays.thin(arrays.join(chunks), unit.interval)
                    if budget.spent():
                        self.share = 1 - 1 / (1 + fmean(runs.reached(self)) / (2 * runs.shortest))
                        return False
        return True


class Collected(NamedTuple):
    """What the first stage has given so far."""

    loci: list[Locus]
    """In input order, with those that came as trees."""
    stages: dict[str, FirstStage]
    """What is known of the runs of those that were sampled."""
    failed: list[LeftOut]
    waiting: list[str]
    """The names of the loci that are still to be sampled."""


class FirstStages:
    def __init__(self, inputs: Inputs, config: ConcordConfig) -> None:
        self._inputs, self._config, self._options = inputs, config, config.model_options()
        self.aligned = {index: each for index, each in enumerate(inputs.loci) if isinstance(each, AlignedLocus)}
        places, size = list(self.aligned), min(max(len(self.aligned) // 64, 1), _MOST_IN_BATCH)
        self._batches = [places[start : start + size] for start in range(0, len(places), size)]
        self._check_model()

    def _check_model(self) -> None:
        """A model that fits no locus is a fault of the options, and is told at once."""
        usable, faults = len(self._inputs.loci) - len(self.aligned), []
        for locus in self.aligned.values():
            if usable < 2:
                try:
                    self._options.target(locus.alignment, locus.name)
                    usable += 1
                except InputError as error:
                    faults.append(LeftOut(name=locus.name, reason=str(error)))
        require_two(usable, faults)

    def announcement(self) -> list[str]:
        """State the models and priors of the aligned loci, by one locus of each type of data."""
        by_type: dict[str, list[AlignedLocus]] = {}
        for locus in self.aligned.values():
            by_type.setdefault(locus.alignment.datatype, []).append(locus)
        lines: list[str] = []
        for loci in by_type.values():
            if design := next(filter(None, map(self._design, loci)), None):
                models = ", ".join(dict.fromkeys(subset.model.name for subset in design.subsets))
                names = list_names([locus.name for locus in loci], 4)
                lines += [f"Model of {names}: {models}, with each locus's own parameters"]
                lines += parameter_lines(design.target)
                lines += [f"Priors on each tree: {tree_priors('resolved', design.branch_prior, None)}"]
        return lines

    def _design(self, locus: AlignedLocus) -> Design | None:
        with suppress(InputError):
            return self._options.design(locus.alignment, locus.name)
        return None

    def memory(self) -> int:
        """Only the largest locus of each type of data is laid out, and that with most taxa."""
        by_size = sorted(self.aligned.values(), key=lambda locus: locus.alignment.states.size)
        tallest = sorted(by_size, key=lambda locus: len(locus.taxa))[-1:]
        most, precision = 0, 0.5 / math.sqrt(self._config.locus_trees)
        for locus in [*{locus.alignment.datatype: locus for locus in by_size}.values(), *tallest]:
            with suppress(InputError):
                target = self._options.target(locus.alignment, locus.name)
                most = max(most, memory.of_runs([Runs(target, (), RUNS, precision, BURNIN)]))
        return most + len(self.aligned) * memory.LOCUS_BYTES

    def units(self) -> list[Unit]:
        return [Unit(f"loci{number}", {"batch": number}) for number in range(len(self._batches))]

    def is_done(self, work: Work) -> bool:
        lasts = zip(self.units(), (batch[-1] for batch in self._batches), strict=True)
        return all(f"locus{last}.notes" in (work.checkpoint(unit.key) or {}) for unit, last in lasts)

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        batch = self._batches[unit.goal["batch"]]
        sampling = _Sampling.stored_in(checkpoint or {})
        done = {name: array for name, array in (checkpoint or {}).items() if name.startswith("locus")}
        for position, index in enumerate(batch):
            if f"locus{index}.notes" in done:
                continue
            try:
                finished = self._sample(index, sampling, budget)
            except InputError as error:
                # Any other fault, such as a lack of memory, is not the locus's: the job fails, and can be resumed.
                finished = {"notes": np.array(json.dumps({"reason": str(error)}))}
            if finished is None:
                share = sampling.share if len(self.aligned) <= _FEW_LOCI else 0
                return Step({**done, **sampling.store()}, fraction=(position + share) / len(batch))
            done |= {f"locus{index}.{name}": array for name, array in finished.items()}
            sampling = _Sampling()
            if budget.spent():
                return Step(done, fraction=(position + 1) / len(batch))
        return Step(done)

    def _sample(self, index: int, sampling: _Sampling, budget: Budget) -> Arrays | None:
        """Go on with a locus. Returns what is kept of it, or None if the budget ran out first."""
        locus, wanted = self.aligned[index], self._config.locus_trees
        target = replace(self._options.target(locus.alignment, locus.name), rare_trees=True)
        runs = Runs(target, (self._config.seed, index), RUNS, 0.5 / math.sqrt(wanted), BURNIN, auto_stop=False)
        most = self._config.locus_effort * max(EFFORT / len(locus.taxa) ** 2 * target.sweep, 2 * runs.shortest)
        sampling.goal = sampling.goal or runs.shortest
        while sampling.reach(replace(runs, generations=sampling.goal), budget):
            trees = [run.after(BURNIN).trees for run in runs.read(sampling, sampling.memo, lengths=False)]
            found = assess(trees, [], max(CONVERGED_ERROR, runs.precision), floor=0.01)
            # Where one topology has nearly all the probability no error shows, so a sweep counts for one tree at most.
            sweeps = RUNS * (1 - BURNIN) * sampling.goal / target.sweep
            effective = min((found.errors and found.errors.topology_ess()) or math.inf, sweeps)
            enough = min(wanted, SCATTERED_TREES) if _is_scattered(locus.name, trees, effective) else wanted
            shortfall = max(enough / effective, found.shortfall)
            if shortfall <= 1 or sampling.goal >= most:
                return _kept(locus.name, trees, found.converged, effective, sampling.goal)
            sampling.goal = math.ceil(min(sampling.goal * min(1.1 * shortfall, 4), most))
        return None

    def collect(self, work: Work) -> Collected:
        loci = {index: each for index, each in enumerate(self._inputs.loci) if isinstance(each, Locus)}
        stages, failed, waiting = {}, [], []
        for unit, batch in zip(self.units(), self._batches, strict=True):
            saved = work.checkpoint(unit.key) or {}
            for index in batch:
                locus = self.aligned[index]
                if f"locus{index}.notes" not in saved:
                    waiting.append(locus.name)
                    continue
                notes: dict[str, Any] = json.loads(saved[f"locus{index}.notes"].item())
                if "reason" in notes:
                    failed.append(LeftOut(name=locus.name, **notes))
                    continue
                joins, counts = saved[f"locus{index}.joins"].astype(np.uint16), saved[f"locus{index}.counts"]
                loci[index] = Locus(locus.name, locus.taxa, joins, counts / counts.sum(), int(counts.sum()))
                stages[locus.name] = FirstStage(**notes)
        require_two(len(loci) + len(waiting), failed)
        return Collected([loci[index] for index in sorted(loci)], stages, failed, waiting)


def _thinned(name: str, runs: Sequence[TreeSample], step: int) -> Locus:
    return locus_of(name, [run.select(slice(None, None, step)) for run in runs])


def _is_scattered(name: str, runs: Sequence[TreeSample], effective: float) -> bool:
    """Tell whether independent draws seldom repeat a topology. A longer run would then not fix their shares."""
    return (_thinned(name, runs, max(1, int(sum(map(len, runs)) / effective))).unseen or 0) > 0.8


def _kept(name: str, runs: Sequence[TreeSample], converged: bool, effective: float, generations: int) -> Arrays:
    table, step = _thinned(name, runs, 1), 1
    while table.joins.size > 2 * _MOST_TIPS and sum(map(len, runs)) >= _LEAST_TREES * (step + 1 + step // 2):
        step += 1 + step // 2
        table = _thinned(name, runs, step)
    draws = table.draws or 0
    notes = FirstStage(converged=converged, effective_trees=round(min(effective, draws)), generations=generations)
    return {
        "joins": table.joins.astype(np.min_scalar_type(2 * len(table.taxa))),
        "counts": np.round(table.probabilities * draws).astype(np.int32),
        "notes": np.array(notes.model_dump_json()),
    }
