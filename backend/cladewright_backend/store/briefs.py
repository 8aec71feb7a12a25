"""A large result's brief, which its page is made from. It is stored with the job's files, but is none of them."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import select

from cladewright.analyses.config import RESULT_FILE
from cladewright_backend.store import packing
from cladewright_backend.store.database import Database
from cladewright_backend.store.models import FileChunk, Job
from cladewright_frontend import brief

NAME = ".brief-1"
"""A release whose pages need more of a result takes another name, and so reads `result.json` where it has no brief."""


def added_to(files: Mapping[str, Sequence[packing.Chunk]]) -> Mapping[str, Sequence[packing.Chunk]]:
    """Return a job's files with the brief of its result, unless that is of one chunk and so quick to read whole."""
    if len(chunks := files.get(RESULT_FILE, ())) < 2:
        return files
    result = brief.read_result(packing.expand([chunk.content]) for chunk in chunks)
    return {**files, NAME: packing.split(brief.pack(brief.brief_of(result)))}


def read(database: Database, job: Job, result: Iterator[bytes]) -> dict[str, Any]:
    """Return the stored brief. Without one, as for a job of release 1, go through the pieces of the `result`."""
    with database.read() as session:
        stored = select(FileChunk.content).filter_by(job_id=job.id, name=NAME).order_by(FileChunk.id)
        chunks = session.scalars(stored).all()
    return brief.unpack(packing.expand(chunks)) if chunks else brief.read_result(result)


def read_view(content: bytes) -> dict[str, Any] | None:
    """A live view is compressed as a whole, but need not be expanded as one."""

    def pieces() -> Iterator[bytes]:
        stream, rest = zlib.decompressobj(), content
        while not stream.eof and (piece := stream.decompress(rest, packing.CHUNK_BYTES)):
            yield piece
            rest = stream.unconsumed_tail

    view: dict[str, Any] | None = brief.read_result(pieces())
    return view
