"""Takes in jobs. Everything is checked before a job is stored, so a bad one leaves no trace."""

import fnmatch
import logging
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

from cladewright.analyses.config import RESULT_FILE, BaseConfig
from cladewright.analyses.protocol import Json
from cladewright.analyses.registry import analysis_type
from cladewright.analyses.sampling.extension import require_no_fewer
from cladewright.errors import InputError
from cladewright_backend import culprit, reader_process, summarized, uploads
from cladewright_backend.services import Services
from cladewright_backend.store import datasets, jobs, quotas, results, turns
from cladewright_backend.store.datasets import Content
from cladewright_backend.store.models import Dataset, Intake, Job, User
from cladewright_backend.store.refusals import NotFound
from cladewright_backend.store.work import StoredWork
from cladewright_frontend.rendering import size

log = logging.getLogger(__name__)


def submit(
    server: Services,
    user: User,
    kind: str,
    inputs: Sequence[str],
    options: Json,
    labels: Mapping[str, Any],
    request: jobs.Request | None = None,
) -> tuple[str, bool]:
    """Return the job's id, and whether it is new. It is not if `request` has been here before."""
    with server.database.read() as session:
        if earlier := jobs.made_by(session, user, request):
            return earlier.id, False
        quotas.require_room_for_job(session, user)
        inputs, options = summarized.resolve(session, user, kind, inputs, options)
    config_type = analysis_type(kind).Config
    found: list[Dataset] = []
    try:
        for name in inputs:
            found.append(_find_input(server, user, name))
        # A server opens no path. An option that names a file is given the name of the input that stands for it.
        file_options = config_type.input_options
        named = {option: each.name for option, each in zip(reversed(file_options), reversed(found), strict=False)}
        values = {**options, **dict.fromkeys(file_options, "missing"), **named}
        config = culprit.attempt(config_type.parse, values, options)
        plan = _plan(server, kind, [datasets.content_of(each) for each in found], config, options)
        labels = {**labels, "name": labels.get("name") or _job_name(kind, found)}
        with server.database.write() as session:
            quotas.lock(session, user)
            if earlier := jobs.made_by(session, user, request):
                return earlier.id, False
            job = jobs.add(session, user, plan, found, labels, options=options, request=request)
    finally:
        if copies := [dataset.id for dataset in found if not dataset.listed]:
            datasets.remove_unused_copies(server.database, Dataset.id.in_(copies))
    server.broker.wake()
    log.info("A job was submitted.", extra={"job": job.id, "kind": kind, "user": user.name})
    return job.id, True


def rerun(
    server: Services, user: User, job: Job, changes: Json, name: str | None, request: jobs.Request | None
) -> tuple[str, bool]:
    """Start a new job like this one, seed and all. A change to None gives an option its default again."""
    with server.database.read() as session:
        inputs = [dataset.id for dataset in datasets.of_job(session, job.id)]
    options = {**job.options, "seed": job.config["seed"], **changes}
    options = {option: value for option, value in options.items() if value is not None}
    return submit(
        server, user, job.kind, inputs, options, {"name": name or job.name, "project_id": job.project_id}, request
    )


def extend(server: Services, user: User, job: Job, changes: Json) -> None:
    config_type = analysis_type(job.kind).Config
    if not config_type.extendable:
        raise InputError(f"A job of the kind {job.kind} cannot be extended.", remedy="Start a new job.")
    config = culprit.attempt(config_type.parse(job.config).extended, changes, changes)
    jobs.require_extendable(job)
    with server.database.read() as session:
        contents = datasets.contents_of_job(session, job.id)
    require_no_fewer(config, StoredWork(server.database.read, job.id))
    kept = {option: value for option, value in job.options.items() if option not in config_type.limits}
    plan = _plan(server, job.kind, contents, config, changes)
    jobs.extend(server.database, user, job.id, plan, {**kept, **changes})
    server.broker.wake()


def _plan(server: Services, kind: str, contents: Sequence[Content], config: BaseConfig, given: Json) -> jobs.Plan:
    settled = config.model_dump(mode="json")
    time_limit, memory, announcement = server.readers.run(reader_process.check_job, contents, kind, settled, [*given])
    with server.database.read() as session:
        most = turns.most_memory(session) or server.settings.worker_memory
    if memory > most:
        raise InputError(
            f"The job may need {size(memory)} of memory, and the largest worker has {size(most)}.",
            remedy="Give it less data, fewer runs or a coarser precision, or ask your administrator for more.",
        )
    return jobs.Plan(kind, settled, time_limit, memory, announcement)


def _find_input(server: Services, user: User, name: str) -> Dataset:
    """An input is a data set, a job's tree samples, or JOB/FILE. What is not the user's own data set becomes one."""
    item_id, _, file = name.partition("/")
    with server.database.read() as session:
        try:
            dataset = datasets.get(session, user, name)
        except NotFound as absent:
            try:
                job = jobs.get(session, user, item_id)
            except NotFound:
                raise InputError(str(absent), remedy="Upload the file first, and give the id that it gets.") from None
            dataset, files = None, results.file_sizes(session, job)
    if dataset is None:
        if results.is_earlier(job):
            remedy = "Let it finish, or download that result and upload it."
            raise InputError(f"The job {job.name!r} has only the result of an earlier go.", remedy=remedy)
        return _from_job(server, user, job, list(files), file)
    if dataset.state != Intake.READY:
        if dataset.state == Intake.REFUSED:
            raise InputError(str(dataset.error))
        if dataset.state == Intake.RECEIVING:
            raise InputError(f"The data set {dataset.name!r} has not arrived whole.", remedy="Upload it again.")
        uploads.read_later(server, dataset).result()
        dataset = uploads.outcome(server, dataset.id)
    if dataset.owner_id == user.id:
        return dataset
    with server.database.write() as session:
        return datasets.copy(session, user, dataset)


def _from_job(server: Services, user: User, job: Job, files: Sequence[str], file: str) -> Dataset:
    samples = fnmatch.filter(files, results.RUN_TREES)
    if file and file not in files:
        remedy = f"Its files are {', '.join(files[:20])}." if files else "Wait until it has a result."
        raise InputError(f"The job {job.name!r} has no file {file!r}.", remedy=remedy)
    if not (file or samples):
        raise InputError(f"The job {job.name!r} has no tree samples to pass on.", remedy="Use a finished infer job.")
    with tempfile.TemporaryFile() as packed:
        if file:
            packed.writelines(results.open_file(server.database, job, file)[1])
        else:
            with zipfile.ZipFile(packed, "w") as archive:
                for name in sorted([*samples, RESULT_FILE]):
                    entry = zipfile.ZipInfo(name)
                    entry.file_size, pieces = results.open_file(server.database, job, name)
                    with archive.open(entry, "w") as member:
                        member.writelines(pieces)
        return uploads.add(server, user, file or results.folder_name(job), packed, listed=False)


def _job_name(kind: str, inputs: Sequence[Dataset]) -> str:
    if len(inputs) > 2:
        return uploads.printable(f"{inputs[0].name} and {len(inputs) - 1} more")
    return uploads.printable(" and ".join(dataset.name for dataset in inputs)) or kind
