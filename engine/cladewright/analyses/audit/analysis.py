"""`audit`: does the support of each split of the consensus survive other priors, single loci and rogue taxa?

Its stages are three posteriors side by side, the agreement subtrees of the first, and the concordance of the loci.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import Any

from cladewright.analyses.audit.inputs import read_bootstrap, sort_inputs
from cladewright.analyses.audit.loci import ComparedLoci, LociJob, loci_of
from cladewright.analyses.audit.options import AuditConfig, internal_mean
from cladewright.analyses.audit.outcome import CONVENTIONAL, POLYTOMIES, SHORT_EDGES, Posterior, Sampled, outcome_of
from cladewright.analyses.audit.result import AuditResult
from cladewright.analyses.audit.rogues import rogue_search
from cladewright.analyses.audit.stage import Stage
from cladewright.analyses.protocol import (
    Analysis,
    Announcement,
    Budget,
    Json,
    NothingYet,
    Outcome,
    Round,
    Status,
    Step,
    Unit,
    Work,
)
from cladewright.analyses.sampling import empirical, memory
from cladewright.analyses.sampling.announcement import data_lines, tree_priors
from cladewright.analyses.sampling.loose_loci import with_loci_joined
from cladewright.analyses.sampling.options import RUN_INPUTS
from cladewright.analyses.sampling.side_by_side import SideBySide
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright.phylo.split import names_of

_LOCI = "loci."


class Audit(Analysis[AuditConfig, AuditResult]):
    kind = "audit"
    title = "Infer the tree, and test whether the support of each split survives other priors, loci and rogue taxa."
    inputs = (*RUN_INPUTS, "[BOOTSTRAP]")
    joins_alignments = True
    Config = AuditConfig
    Result = AuditResult

    def __init__(self, sources: Sequence[Source], config: AuditConfig) -> None:
        super().__init__(sources, config)
        data, bootstrap = sort_inputs(with_loci_joined(sources, len(self.inputs)))
        self._design = design = config.read_design(data)
        target = design.target
        if design.branch_prior is None:
            problem = "The model NCM has no edge lengths, so it cannot be audited under other priors."
            raise InputError(problem, remedy="Choose another model.")
        self.provenance.config |= config.defaults_used(design)
        # The conventional runs have the keys and seeds of `infer`, and so its very samples. Each prior for short
        # edges has keys of its own, so that a checkpoint of release 1 never adds samples of another prior.
        self._posteriors = SideBySide(
            {
                CONVENTIONAL: config.runs_on(target),
                POLYTOMIES: config.runs_on(config.with_polytomies(target), point=1),
                SHORT_EDGES: config.runs_on(config.with_short_edges(design), point=2 if config.short_mean else 3),
            }
        )
        self._priors = {
            CONVENTIONAL: (config.topology_prior, design.branch_prior, design.internal_prior),
            POLYTOMIES: (config.polytomy_prior, design.branch_prior, design.internal_prior),
            SHORT_EDGES: (config.topology_prior, *config.short_priors(design)),
        }
        self._rooting = config.rooting(design)
        self._bootstrap, remarks = read_bootstrap(bootstrap, target.taxa, data[0].name)
        self._loci: Stage | None = None
        self._refusal: str | None = None
        try:
            self._loci = self._loci_stage(data)
        except InputError as error:
            self._refusal = error.problem
        self._warnings = [*design.warnings, *remarks]
        if target.priors.topology.allows_polytomies:
            self._warnings.append(
                "The analysis that is audited allows polytomies already, so the check for them has little to find. "
                "Leave the topology prior at resolved to see which edges owe their support to it."
            )
        self._lock = Lock()
        self._search: Stage | None = None

    def _loci_stage(self, data: Sequence[Source]) -> Stage | None:
        if (inputs := loci_of(data, self._design, self.config)) is None:
            return None
        present, wanted = inputs.taxa(), set(names_of(self._rooting.outgroup, self._design.target.taxa))
        outgroup = [name for name in present if name in wanted]
        options = self.config.for_loci(self._design, outgroup if len(outgroup) < len(present) else [])
        return Stage(LociJob([], options, inputs), _LOCI)

    def announcement(self) -> Announcement:
        lines = data_lines(self._design)
        lines += [f"Priors on the tree ({name}): {tree_priors(*priors)}" for name, priors in self._priors.items()]
        if self._loci:
            lines += ["To compare the loci:", *(f"  {line}" for line in self._loci.analysis.announcement().lines)]
        return Announcement(lines, self._warnings)

    def memory(self) -> int:
        loci = self._loci.analysis.memory() if self._loci else 0
        return memory.of_runs(list(self._posteriors.posteriors.values())) + loci

    def plan(self, work: Work) -> Round:
        memo: dict[str, Any] = dict(work.memo)
        sampled, searched = (0.5, 0.52) if self._loci else (0.95, 1.0)
        planned = self._posteriors.plan(work, memo.get("posteriors", {}))
        memo["posteriors"] = planned.memo
        # An extended job has other samples, and so its rogues are sought afresh.
        sample = [*self._posteriors.posteriors[CONVENTIONAL].reached(work), self.config.burnin]
        if memo.get("sample") != sample or any(unit.goal["posterior"] == CONVENTIONAL for unit in planned.units):
            memo |= {"sample": sample, "rogues": {}}
        if planned.units:
            return _staged("posteriors", planned, memo, (0, sampled), "")
        if not memo["rogues"].get("ended"):
            planned = self._rogues(work, memo).plan(work, memo["rogues"])
            memo["rogues"] = planned.memo
            if planned.units:
                return _staged("rogues", planned, memo, (sampled, searched), "Looking for rogue taxa. ")
        # Even a stage that has ended is asked, since an extended job may want more of it.
        if self._loci:
            try:
                planned = self._loci.plan(work, memo.get("loci", {}))
            except InputError as error:
                planned = Round(memo={"ended": True, "failure": error.problem})
            memo["loci"] = planned.memo
            if planned.units:
                return _staged("loci", planned, memo, (searched, 1), "Comparing the loci. ")
        return Round(memo=memo)

    def _rogues(self, work: Work, memo: Json) -> Stage:
        """The memo names the sample, so that a round which is under way keeps its trees if the burn-in is changed."""
        *generations, burnin = memo["sample"]
        prefix = f"rogues-{sum(generations)}-{burnin:g}."
        with self._lock:
            if self._search is None or self._search.prefix != prefix:
                own = self._posteriors.memo_of(CONVENTIONAL, memo["posteriors"])
                runs = self._posteriors.posteriors[CONVENTIONAL].read(work, own, lengths=False)
                self._search = Stage(rogue_search([run.after(burnin).trees for run in runs], self.config.seed), prefix)
            return self._search

    def advance_with(self, work: Work, unit: Unit, budget: Budget) -> Step:
        name, own = unit.goal["stage"], replace(unit, goal=unit.goal["goal"])
        if name == "posteriors":
            return self._posteriors.advance(own, work.checkpoint(unit.key), budget)
        stage = self._loci if name == "loci" and self._loci else self._rogues(work, work.memo)
        return stage.advance(work, work.memo[name], own, budget)

    def finish(self, work: Work, status: Status) -> Outcome[AuditResult]:
        memo, posteriors, warnings = work.memo, {}, list(self._warnings)
        for name, runs in self._posteriors.posteriors.items():
            own = self._posteriors.memo_of(name, memo.get("posteriors", {}))
            if whole := runs.read(work, own):
                notes, conditions = runs.notes(own), runs.conditions(work, own)
                posteriors[name] = Posterior(whole, notes, conditions, runs.reachable_precision, *self._priors[name])
                if status != "running" and (doubt := empirical.caution(runs.target, own)) and doubt not in warnings:
                    warnings.append(doubt)
        if CONVENTIONAL not in posteriors:
            raise NothingYet
        warnings += self._vain_check(self._posteriors.memo_of(CONVENTIONAL, memo.get("posteriors", {})))
        note = memo.get("loci", {})
        failure = self._refusal or note.get("failure")
        searched = memo["rogues"].get("ended")
        sampled = Sampled(
            posteriors,
            subtrees=self._rogues(work, memo).result(work, memo["rogues"], status) if searched else None,
            has_loci=bool(self._loci or failure),
            loci=self._compared(work, note, status) if note and not failure else None,
            loci_failure=failure,
            bootstrap=self._bootstrap,
        )
        return outcome_of(sampled, self.config, self._design, self._rooting, self.provenance, status, warnings)

    def _compared(self, work: Work, note: Json, status: Status) -> ComparedLoci | None:
        if self._loci is None or (result := self._loci.result(work, note, status)) is None:
            return None
        job = self._loci.analysis
        assert isinstance(job, LociJob)
        return ComparedLoci(result, job.config, partial(job.dissent, self._loci.own(work, note)))

    def _vain_check(self, memo: Json) -> list[str]:
        """Warn if `short_mean` is no shorter than the audited mean. The memo of those runs has any estimate of it."""
        audited, short = memo.get("internal_mean") or internal_mean(self._design), self.config.short_mean
        if not audited or not short or short < audited:
            return []
        return [
            f"The analysis that is audited expects internal edges of {audited:.2g}, so the check with a mean of "
            f"{short:g} has little to find. Start a new job with a smaller short_mean, or with none."
        ]


def _staged(stage: str, planned: Round, memo: Json, span: tuple[float, float], heading: str) -> Round:
    units = [replace(unit, goal={"stage": stage, "goal": unit.goal}) for unit in planned.units]
    start, end = (span[0] + (span[1] - span[0]) * share for share in planned.progress)
    return Round(units, memo, (start, end), heading + planned.message)
