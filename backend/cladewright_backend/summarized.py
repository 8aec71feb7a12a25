"""A `summarize` job as an input. It writes no samples, so it stands for the files that it read, as it read them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from sqlalchemy.orm import Session

from cladewright.analyses.protocol import Json
from cladewright.errors import InputError
from cladewright_backend.store import datasets, jobs
from cladewright_backend.store.models import Job, User
from cladewright_backend.store.refusals import NotFound

TAKEN_BY = ("prune", "summarize")
"""The kinds that take each file as a run. To `concord`, each would be a locus."""
_SHAPE_THE_SAMPLE = {"burnin": None, "rooted": False}
"""With their defaults."""


def resolve(session: Session, user: User, kind: str, inputs: Sequence[str], options: Json) -> tuple[list[str], Json]:
    """Put each such job's data sets in its place, and add its burn-in and rooting unless the options have their own."""
    found = [_summary(session, user, name) if kind in TAKEN_BY else None for name in inputs]
    resolved = [
        each
        for name, job in zip(inputs, found, strict=True)
        for each in (_inputs(session, user, job) if job else [name])
    ]
    taken: dict[str, Any] = {}
    for option, default in _SHAPE_THE_SAMPLE.items():
        values = {job.config[option] if job else default for job in found}
        if options.get(option) is not None or values <= {default}:
            continue
        if len(values) > 1:
            problem = f"The inputs differ in the option {option}, which a summarize job brings along."
            raise InputError(problem, remedy="Set it for this job.")
        taken[option] = values.pop()
    return resolved, {**options, **taken}


def _summary(session: Session, user: User, name: str) -> Job | None:
    with suppress(NotFound):
        job = jobs.get(session, user, name)
        return job if job.kind == "summarize" else None
    return None


def _inputs(session: Session, user: User, job: Job) -> list[str]:
    try:
        return [datasets.get(session, user, dataset.id).id for dataset in datasets.of_job(session, job.id)]
    except NotFound:
        problem = f"The job {job.name!r} is shared with you, but the trees that it summarized are not."
        raise InputError(problem, remedy="Ask its owner to share those data sets.") from None
