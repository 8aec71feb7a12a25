"""Takes in files and jobs. Everything is checked before anything is stored, so bad input leaves no trace."""

import fnmatch
import io
import zipfile
from collections.abc import Sequence
from pathlib import PureWindowsPath

from cladewright.analyses.protocol import Json
from cladewright.analyses.registry import analysis_type
from cladewright.errors import InputError
from cladewright.formats.read import describe
from cladewright.formats.source import Source
from cladewright_backend.services import Services
from cladewright_backend.store import datasets, jobs, results
from cladewright_backend.store.database import Database
from cladewright_backend.store.models import Dataset, Job, User
from cladewright_backend.store.refusals import NotFound

MAX_NAME = 200


def add_dataset(database: Database, user: User, source: Source) -> Dataset:
    source = Source(_file_name(source.name), source.content)
    return datasets.add(database, user, source, describe(source))


def submit(server: Services, user: User, kind: str, inputs: Sequence[str], options: Json, name: str | None) -> Job:
    kind_type = analysis_type(kind)
    found = [_find_input(server.database, user, input_id) for input_id in inputs]
    sources = [source for _, source in found]
    # A server opens no path. An option that names a file is given the name of the input that stands for it.
    file_options = reversed(kind_type.Config.input_options)
    named = {option: source.name for option, source in zip(file_options, reversed(sources), strict=False)}
    missing = dict.fromkeys(kind_type.Config.input_options, "missing")
    analysis = kind_type.prepare(sources, kind_type.Config.parse({**options, **missing, **named}))
    stored = [dataset or add_dataset(server.database, user, source) for dataset, source in found]
    with server.database.write() as session:
        job = jobs.add(session, user, analysis, stored, (name or "").strip() or _job_name(kind, sources))
    server.broker.wake()
    return job


def extend(server: Services, user: User, job: Job, changes: Json) -> Job:
    kind_type = analysis_type(job.kind)
    if not kind_type.Config.extendable:
        raise InputError(f"A job of the kind {job.kind} cannot be extended.", remedy="Start a new job.")
    config = kind_type.Config.parse(job.config).extended(changes)
    analysis = kind_type.prepare(datasets.sources_of_job(server.database, job.id), config)
    job = jobs.extend(server.database, user, job.id, analysis)
    server.broker.wake()
    return job


def _find_input(database: Database, user: User, input_id: str) -> tuple[Dataset | None, Source]:
    """An input is a data set, or a job whose tree samples will become one."""
    with database.snapshot() as session:
        try:
            dataset = datasets.get(session, user, input_id)
            return dataset, datasets.source_of(session, dataset)
        except NotFound as absent:
            try:
                job = jobs.get(session, user, input_id)
            except NotFound:
                raise InputError(str(absent), remedy="Upload the file first, and give the id that it gets.") from None
        samples = fnmatch.filter(results.file_sizes(session, job), results.RUN_TREES)
    if not samples:
        raise InputError(f"The job {job.name!r} has no tree samples to pass on.", remedy="Use a finished infer job.")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in sorted([*samples, results.RESULT]):
            archive.writestr(zipfile.ZipInfo(name), b"".join(results.open_file(database, job, name)[1]))
    return None, Source(_file_name(job.name), packed.getvalue())


def _file_name(sent: str) -> str:
    """Keep the last part of a path of any system, in characters that can be shown."""
    name = PureWindowsPath(sent).name[-MAX_NAME:]
    return "".join(letter if letter.isprintable() else " " for letter in name).strip() or "upload"


def _job_name(kind: str, sources: Sequence[Source]) -> str:
    if len(sources) > 2:
        return f"{sources[0].name} and {len(sources) - 1} more"
    return " and ".join(source.name for source in sources) or kind
