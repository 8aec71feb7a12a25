"""Uploaded files."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from cladewright.analyses.protocol import Json
from cladewright.formats.source import Source
from cladewright_backend.store import packing
from cladewright_backend.store.database import Database, clock
from cladewright_backend.store.models import Dataset, JobInput, UploadChunk, User
from cladewright_backend.store.refusals import NotFound


def add(database: Database, owner: User, source: Source, description: Json) -> Dataset:
    chunks = packing.split(source.content)
    dataset = Dataset(
        owner_id=owner.id, name=source.name, sha256=source.sha256, size=len(source.content), description=description
    )
    insert = (sqlite if database.is_sqlite else postgresql).insert(UploadChunk).on_conflict_do_nothing()
    with database.write() as session:
        for position, chunk in enumerate(chunks):
            session.execute(insert, {"sha256": source.sha256, "position": position, "content": chunk.content})
        dataset.created_at = clock(session)
        session.add(dataset)
    return dataset


def get(session: Session, user: User, dataset_id: str) -> Dataset:
    dataset = session.get(Dataset, dataset_id)
    if dataset is None or dataset.owner_id != user.id:
        raise NotFound(f"There is no data set {dataset_id!r}.")
    return dataset


def of_job(session: Session, job_id: str) -> Sequence[Dataset]:
    return session.scalars(
        select(Dataset).join(JobInput).where(JobInput.job_id == job_id).order_by(JobInput.position)
    ).all()


def source_of(session: Session, dataset: Dataset) -> Source:
    chunks = select(UploadChunk.content).where(UploadChunk.sha256 == dataset.sha256).order_by(UploadChunk.position)
    return Source(dataset.name, packing.expand(session.scalars(chunks)))


def sources_of_job(database: Database, job_id: str) -> list[Source]:
    with database.snapshot() as session:
        return [source_of(session, dataset) for dataset in of_job(session, job_id)]
