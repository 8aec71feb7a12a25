"""Uploaded files. A row comes first and holds its chunks in place; they go with the last row of that content."""

import hashlib
import io
import zlib
from collections.abc import Iterator, Sequence
from typing import IO, Any, NamedTuple

from sqlalchemy import ColumnElement, delete, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session, defer

from cladewright.analyses.protocol import Json
from cladewright.formats.source import Source
from cladewright.phylo.taxa import list_names
from cladewright_backend.store import library, packing, quotas
from cladewright_backend.store.database import Database, clock, lock_name
from cladewright_backend.store.models import Dataset, Intake, Job, JobInput, UploadChunk, User
from cladewright_backend.store.refusals import Conflict, NotFound

_ARRIVED = Dataset.state.in_([Intake.READING, Intake.READY])
LISTED = Dataset.listed.is_(True) & _ARRIVED
_OWNER_NAME = library.with_owner_name(Dataset)
_USED = select(JobInput.job_id).where(JobInput.dataset_id == Dataset.id).exists()


class Content(NamedTuple):
    """A stored file, under the name that a job is to know it by."""

    name: str
    sha256: str
    size: int


def content_of(dataset: Dataset) -> Content:
    return Content(dataset.name, dataset.sha256, dataset.size)


def receive(database: Database, owner: User, name: str, file: IO[bytes], **labels: Any) -> Dataset:
    """Store a file that is yet to be read, a chunk at a time, so that neither memory nor a lock is held for it."""
    file.seek(0)
    digest = hashlib.sha256()
    while piece := file.read(packing.CHUNK_BYTES):
        digest.update(piece)
    with database.write() as session:
        dataset = _add(session, owner, Content(name, digest.hexdigest(), file.tell()), state=Intake.RECEIVING, **labels)
    insert = (sqlite if database.is_sqlite else postgresql).insert(UploadChunk).on_conflict_do_nothing()
    file.seek(0)
    for position, piece in enumerate(iter(lambda: file.read(packing.CHUNK_BYTES), b"")):
        chunk = {"sha256": dataset.sha256, "position": position, "content": packing.compress(piece)}
        with database.write() as session:
            session.execute(insert, chunk)
    with database.write() as session:
        dataset = _locked(session, dataset.id)
        dataset.state = Intake.READING
    return dataset


def copy(session: Session, owner: User, original: Dataset) -> Dataset:
    """Return an unlisted copy, by which a job outlives the deletion of another user's data set."""
    described: dict[str, Any] = {"summary": original.summary, "description": original.description}
    dataset = _add(session, owner, content_of(original), state=Intake.READY, listed=False, **described)
    get(session, owner, original.id)
    return dataset


def accept(database: Database, dataset_id: str, description: Json, summary: str) -> None:
    with database.write() as session:
        dataset = _locked(session, dataset_id)
        dataset.state, dataset.description, dataset.summary = Intake.READY, description, summary
        library.label(session, session.get_one(User, dataset.owner_id), dataset, {})


def refuse(database: Database, dataset_id: str, reason: str) -> None:
    """Keep only the reason, for a client that has yet to ask."""
    with database.write() as session:
        dataset = _locked(session, dataset_id)
        dataset.state, dataset.error = Intake.REFUSED, reason
        _release(session, dataset.sha256)


def remove(database: Database, dataset_id: str, *which: ColumnElement[bool]) -> None:
    with database.write() as session:
        # The lock comes first: a job that took the data set meanwhile is then seen.
        session.get(Dataset, dataset_id, with_for_update=True)
        if (dataset := session.scalar(select(Dataset).where(Dataset.id == dataset_id, *which))) is None:
            return
        users = select(Job.name, Job.id).where(Job.id.in_(select(JobInput.job_id).filter_by(dataset_id=dataset_id)))
        if names := [f"{name!r} ({job_id})" for name, job_id in session.execute(users.order_by(Job.created_at))]:
            who, them = (
                ("A job of yours uses", "it") if len(names) == 1 else (f"{len(names):,} of your jobs use", "them")
            )
            raise Conflict(f"{who} the data set {dataset.name!r}: {list_names(names)}. Delete {them} first.")
        session.delete(dataset)
        _release(session, dataset.sha256)


def remove_unused_copies(database: Database, *which: ColumnElement[bool]) -> None:
    remove_all(database, ~Dataset.listed, ~_USED, *which)


def remove_all(database: Database, *which: ColumnElement[bool]) -> None:
    with database.read() as session:
        found = session.scalars(select(Dataset.id).where(*which)).all()
    for dataset_id in found:
        remove(database, dataset_id, *which)


def load(session: Session, dataset_id: str) -> Dataset:
    """Whoever asks."""
    if (dataset := session.scalar(select(Dataset).where(Dataset.id == dataset_id).options(_OWNER_NAME))) is None:
        raise library.absent(Dataset, dataset_id)
    return dataset


def get(session: Session, user: User, dataset_id: str) -> Dataset:
    return library.visible(Dataset, load(session, dataset_id), user, dataset_id)


def find(session: Session, user: User, search: library.Search, *, copies: bool = False) -> library.Found[Dataset]:
    """With `copies`, those that the user's jobs keep are found too. Descriptions can be large, and are not loaded."""
    which = LISTED | (_ARRIVED & (Dataset.owner_id == user.id)) if copies else LISTED
    return library.find(session, Dataset, user, search, [which], [_OWNER_NAME, defer(Dataset.description)])


def own_twin(session: Session, user: User, source: Source) -> Dataset | None:
    """Return a data set of the user's that has this name and content."""
    same = {"name": source.name, "sha256": source.sha256, "state": Intake.READY}
    return session.scalar(select(Dataset).filter_by(owner_id=user.id, **same).where(LISTED).options(_OWNER_NAME))


def unread(session: Session) -> Sequence[Dataset]:
    return session.scalars(select(Dataset).where(Dataset.state == Intake.READING)).all()


def of_job(session: Session, job_id: str) -> Sequence[Dataset]:
    inputs = select(Dataset).join(JobInput).where(JobInput.job_id == job_id).order_by(JobInput.position)
    return session.scalars(inputs.options(_OWNER_NAME)).all()


def contents_of_job(session: Session, job_id: str) -> list[Content]:
    inputs = select(JobInput.name, Dataset.sha256, Dataset.size).join(Dataset).where(JobInput.job_id == job_id)
    return [Content(*row) for row in session.execute(inputs.order_by(JobInput.position))]


def pieces(database: Database, content: Content) -> Iterator[bytes]:
    """No connection is held while the reader takes its time."""
    position = size = 0
    while size < content.size:
        with database.read() as session:
            chunk = session.scalar(select(UploadChunk.content).filter_by(sha256=content.sha256, position=position))
        if chunk is None:
            raise NotFound(f"The data set {content.name!r} has been deleted.")
        yield (piece := zlib.decompress(chunk))
        position, size = position + 1, size + len(piece)


def source_of(database: Database, content: Content) -> Source:
    whole = io.BytesIO()
    whole.writelines(pieces(database, content))
    return Source(content.name, whole.getvalue())


def sources_of_job(database: Database, job_id: str) -> list[Source]:
    with database.read() as session:
        contents = contents_of_job(session, job_id)
    return [source_of(database, content) for content in contents]


def _add(session: Session, owner: User, content: Content, project_id: str | None = None, **columns: Any) -> Dataset:
    quotas.lock(session, owner)
    if not _is_kept(session, content.sha256, Dataset.owner_id == owner.id):
        quotas.require_storage(session, owner, content.size)
    lock_name(session, content.sha256)
    dataset = Dataset(**{"summary": "", **columns}, **content._asdict(), owner_id=owner.id, created_at=clock(session))
    library.label(session, owner, dataset, {"notes": "", "project_id": project_id})
    session.add(dataset)
    session.flush()
    return dataset


def _locked(session: Session, dataset_id: str) -> Dataset:
    if (dataset := session.get(Dataset, dataset_id, with_for_update=True)) is None:
        raise library.absent(Dataset, dataset_id)
    return dataset


def _is_kept(session: Session, sha256: str, *which: ColumnElement[bool]) -> bool:
    keepers = select(Dataset.id).where(Dataset.sha256 == sha256, Dataset.state != Intake.REFUSED, *which)
    return session.scalar(keepers.limit(1)) is not None


def _release(session: Session, sha256: str) -> None:
    lock_name(session, sha256)
    if not _is_kept(session, sha256):
        session.execute(delete(UploadChunk).where(UploadChunk.sha256 == sha256))
