"""The steps of the analysis protocol, each read from the store and committed to it under a lease."""

import json
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, Self

from cladewright.analyses.config import RESULT_FILE
from cladewright.analyses.local.halting import halted_when
from cladewright.analyses.protocol import AnyAnalysis, Budget, FileContent, NothingYet, Outcome, pieces_of
from cladewright.analyses.registry import analysis_type
from cladewright_backend.store import datasets, packing, results, work
from cladewright_backend.store.database import Database
from cladewright_backend.store.leases import Lease
from cladewright_backend.store.models import Job, Role
from cladewright_backend.store.work import Series, StoredWork

VIEW_REST_SECONDS = 1.5
VIEW_SHARE = 0.05
"""Live views take at most this share of one core, and none unless someone is watching."""


@dataclass
class Steps:
    """One job under one config, ready to be worked on."""

    database: Database
    analysis: AnyAnalysis
    _known: dict[str, Series] = field(default_factory=dict)

    @classmethod
    def prepare(cls, database: Database, job: Job) -> Self:
        sources = datasets.sources_of_job(database, job.id)
        kind = analysis_type(job.kind)
        return cls(database, kind.prepare(sources, kind.Config.parse(job.config).as_begun()))

    def run(self, lease: Lease, budget: Budget, unwanted: Callable[[], bool] = lambda: False) -> None:
        """A slice keeps to its budget. Any other step is `Halted` if it goes on once it is `unwanted`."""
        if lease.role == Role.ADVANCE:
            self._advance(lease, budget)
        else:
            {Role.PLAN: self._plan, Role.FINISH: self._finish, Role.VIEW: self._view}[lease.role](lease, unwanted)

    def _work(self, lease: Lease) -> StoredWork:
        return StoredWork(self.database.snapshot, lease.job.id, self._known)

    def _plan(self, lease: Lease, unwanted: Callable[[], bool]) -> None:
        stored = self._work(lease)
        with halted_when(unwanted):
            planned = self.analysis.plan(stored)
            thinned = stored.thinned_for(planned)
        work.begin_round(self.database, lease, planned, thinned)

    def _advance(self, lease: Lease, budget: Budget) -> None:
        work.record_step(self.database, lease, self.analysis.advance_with(self._work(lease), lease.unit, budget))

    def _finish(self, lease: Lease, unwanted: Callable[[], bool]) -> None:
        assert lease.job.ending is not None
        with halted_when(unwanted):
            try:
                outcome = self.analysis.finish(self._work(lease), lease.job.ending)
            except NothingYet:
                chunks, converged = {}, None
            else:
                chunks = {name: _chunks(content()) for name, content in outcome.files.items()}
                chunks[RESULT_FILE], converged = _chunks(_document(outcome)), _verdict(outcome)
        results.conclude(self.database, lease, chunks, converged=converged)

    def _view(self, lease: Lease, unwanted: Callable[[], bool]) -> None:
        began = time.process_time()
        # Other workers go on committing meanwhile, so this alone must read all from one snapshot.
        with self.database.snapshot() as session, halted_when(unwanted):
            try:
                stored = StoredWork(lambda: nullcontext(session), lease.job.id, self._known)
                document = _document(self.analysis.finish(stored, "running")).encode()
            except NothingYet:
                document = None
        rest = max(VIEW_REST_SECONDS, (time.process_time() - began) / VIEW_SHARE)
        results.record_view(self.database, lease, document, rest)


def _chunks(content: FileContent) -> list[packing.Chunk]:
    """Compress a file as its pieces come, so that a long one is never held whole."""
    chunks, waiting = [], bytearray()
    for piece in pieces_of(content):
        waiting += piece
        if whole := len(waiting) // packing.CHUNK_BYTES * packing.CHUNK_BYTES:
            chunks += packing.split(bytes(waiting[:whole]))
            del waiting[:whole]
    return chunks + packing.split(bytes(waiting)) if waiting or not chunks else chunks


def _verdict(outcome: Outcome[Any]) -> bool | None:
    """Tell whether the result has converged, or None if its kind gives no verdict."""
    result, loci = outcome.result, getattr(outcome.result, "loci", None)
    parts = [
        result,
        getattr(result, "convergence", None),
        *(each.convergence for each in getattr(result, "alphas", ())),
    ]
    parts += [locus.first_stage for locus in loci] if isinstance(loci, list) else []
    verdicts = [verdict for part in parts if (verdict := getattr(part, "converged", None)) is not None]
    return all(verdicts) if verdicts else None


def _document(outcome: Outcome[Any]) -> str:
    return json.dumps(outcome.result.model_dump(mode="json"), allow_nan=False) + "\n"
