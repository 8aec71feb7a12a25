"""A job's checkpoints, samples and rounds: the server's counterpart of the local runner's `LocalWork`."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, select
from sqlalchemy.orm import Session

from cladewright.analyses import arrays
from cladewright.analyses.arrays import Arrays
from cladewright.analyses.protocol import Json, Round, Step
from cladewright_backend.store import leases, schedule
from cladewright_backend.store.database import Database
from cladewright_backend.store.leases import Lease
from cladewright_backend.store.models import Checkpoint, Memo, Role, SampleChunk, Task
from cladewright_backend.store.packing import pack_arrays, unpack_arrays

_CHECKPOINT = select(Checkpoint.content).where(
    Checkpoint.job_id == bindparam("job"), Checkpoint.key == bindparam("key")
)
_CHUNKS = (
    select(SampleChunk.id, SampleChunk.content)
    .where(SampleChunk.job_id == bindparam("job"), SampleChunk.key == bindparam("key"))
    .order_by(SampleChunk.id)
)
_FIRST_CHUNK = _CHUNKS.with_only_columns(SampleChunk.id).limit(1)
_CHUNKS_AFTER = _CHUNKS.where(SampleChunk.id > bindparam("after"))
_INTERVALS = select(Task.key, Task.interval).where(Task.job_id == bindparam("job"), Task.role == Role.ADVANCE)


class Series(NamedTuple):
    """A unit's samples, joined from the chunk `first` to the chunk `last`."""

    first: int
    last: int
    samples: Arrays


@dataclass
class StoredWork:
    """The protocol's `Work`. It reads only what it is asked for."""

    reading: Callable[[], AbstractContextManager[Session]]
    """Gives a snapshot for each read, or the same one for all. One that stayed open would swell SQLite's log."""
    job_id: str
    known: dict[str, Series] = field(default_factory=dict)
    """What this process has read before. Chunks are only added, or all replaced by thinning, so it reads the rest."""

    @cached_property
    def memo(self) -> Json:
        with self.reading() as session:
            return session.scalar(select(Memo.content).where(Memo.job_id == self.job_id)) or {}

    def checkpoint(self, key: str) -> Arrays | None:
        with self.reading() as session:
            content = session.scalar(_CHECKPOINT, {"job": self.job_id, "key": key})
        return None if content is None else unpack_arrays(content)

    def samples(self, key: str) -> Arrays:
        unit = {"job": self.job_id, "key": key}
        with self.reading() as session:
            first = session.scalar(_FIRST_CHUNK, unit)
            if first is None:
                return {}
            known = self.known.get(key)
            last, chunks = (known.last, [known.samples]) if known and known.first == first else (0, [])
            for chunk_id, content in session.execute(_CHUNKS_AFTER, {**unit, "after": last}):
                last = chunk_id
                chunks.append(unpack_arrays(content))
        self.known[key] = Series(first, last, arrays.join(chunks))
        return self.known[key].samples

    def thinned_for(self, planned: Round) -> dict[str, bytes]:
        """Return, packed, the samples of the units whose interval grows in this round."""
        with self.reading() as session:
            before = dict(session.execute(_INTERVALS, {"job": self.job_id}).all())
        return {
            unit.key: pack_arrays(arrays.thin(samples, unit.interval))
            for unit in planned.units
            if unit.interval > before.get(unit.key, 1) and (samples := self.samples(unit.key))
        }


def begin_round(database: Database, lease: Lease, planned: Round, thinned: Mapping[str, bytes]) -> None:
    with leases.completing(database, lease) as (session, job, task):
        task.goal = {schedule.ROUND_BEGAN: job.seconds}
        session.execute(delete(Task).where(Task.job_id == job.id, Task.role == Role.ADVANCE))
        session.execute(delete(Memo).where(Memo.job_id == job.id))
        session.execute(insert(Memo), {"job_id": job.id, "content": planned.memo})
        for key, content in thinned.items():
            session.execute(delete(SampleChunk).where(SampleChunk.job_id == job.id, SampleChunk.key == key))
            session.execute(insert(SampleChunk), {"job_id": job.id, "key": key, "content": content})
        units = [
            {"job_id": job.id, "role": Role.ADVANCE, "key": unit.key, "goal": unit.goal, "interval": unit.interval}
            for unit in planned.units
        ]
        if units:
            session.execute(insert(Task), units)
        else:
            job.ending = "done"
        job.round_start, job.round_end = map(float, planned.progress)
        job.message = planned.message
        job.revision += 1
        schedule.weigh(session, job)


def record_step(database: Database, lease: Lease, step: Step) -> None:
    """Commit a slice: checkpoint, samples and fraction together, or nothing."""
    checkpoint, samples = pack_arrays(step.checkpoint), step.samples and pack_arrays(step.samples)
    with leases.completing(database, lease) as (session, job, task):
        unit = {"job_id": job.id, "key": task.key}
        session.execute(delete(Checkpoint).filter_by(**unit))
        session.execute(insert(Checkpoint), {**unit, "content": checkpoint})
        if samples and (_has_rows(step) or not session.scalar(_FIRST_CHUNK, {"job": job.id, "key": task.key})):
            session.execute(insert(SampleChunk), {**unit, "content": samples})
        task.fraction = float(step.fraction)
        job.revision += 1


def _has_rows(step: Step) -> bool:
    """Most slices of a long, thinned run draw no sample. Only the first such chunk is kept, for its columns."""
    return any(len(rows) for rows in (step.samples or {}).values())
