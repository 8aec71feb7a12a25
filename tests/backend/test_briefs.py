"""The page of a large result is made from its brief, or else from `result.json` piece by piece."""

import json

import pytest
from sqlalchemy import delete

from cladewright.analyses.config import RESULT_FILE
from cladewright_backend.store import briefs, jobs, packing, results
from cladewright_backend.store.models import FileChunk
from cladewright_frontend.rendering import render_result
from tests.backend.stored import claim_any, planned_job, reread
from tests.frontend.reports import ladders, result_of


@pytest.fixture(scope="module")
def result():
    return result_of("summarize", [ladders(60, 3, shuffled=True)])


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(packing, "CHUNK_BYTES", 5000)


@pytest.mark.usefixtures("with_walk")
@pytest.mark.parametrize("unread", [RESULT_FILE, briefs.NAME], ids=["from its brief", "as stored by release 1"])
def test_either_alone_gives_the_whole_page(database, owner, result, unread):
    job, chunks = planned_job(database, owner, 1), packing.split(json.dumps(result).encode())
    jobs.cancel(database, job.id)
    results.conclude(database, claim_any(database), {RESULT_FILE: chunks})
    with database.write() as session:
        later = FileChunk.size < 5000 if unread == RESULT_FILE else True
        assert session.execute(delete(FileChunk).where(FileChunk.name == unread, later)).rowcount
    assert render_result(results.read_result(database, reread(database, owner, job))) == render_result(result)


def test_a_live_view_is_read_in_pieces(result):
    assert render_result(briefs.read_view(packing.compress(json.dumps(result).encode()))) == render_result(result)
    assert briefs.read_view(packing.compress(b"null")) is None
