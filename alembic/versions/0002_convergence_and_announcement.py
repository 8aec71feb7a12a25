"""Whether a job's result has converged, and the lines that state what a job runs."""

import json
import zlib
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

JOBS = sa.table("jobs", sa.column("id", sa.Text), sa.column("converged", sa.Boolean))
CHUNKS = sa.table(
    "file_chunks", sa.column("id"), sa.column("job_id"), sa.column("name"), sa.column("content", sa.LargeBinary)
)


def upgrade() -> None:
    op.add_column("jobs", sa.Column("converged", sa.Boolean))
    op.add_column("jobs", sa.Column("announcement", sa.Text))
    connection, is_result = op.get_bind(), CHUNKS.c.name == "result.json"
    for job_id in connection.scalars(sa.select(CHUNKS.c.job_id).where(is_result).distinct()).all():
        chunks = sa.select(CHUNKS.c.content).where(is_result, CHUNKS.c.job_id == job_id).order_by(CHUNKS.c.id)
        try:
            result = json.loads(b"".join(map(zlib.decompress, connection.scalars(chunks))))
        except (zlib.error, ValueError):
            # One damaged result must not keep the whole server from starting.
            continue
        connection.execute(sa.update(JOBS).where(JOBS.c.id == job_id).values(converged=_converged(result)))


def _converged(result: dict[str, Any]) -> bool | None:
    """Read the verdicts of a result of release 1. A kind that samples nothing has none."""
    parts = [
        result,
        result.get("convergence"),
        *(alpha["convergence"] for alpha in result.get("alphas", [])),
        *(locus["first_stage"] for locus in (result["loci"] if result["kind"] == "concord" else [])),
    ]
    verdicts = [part["converged"] for part in parts if part and part.get("converged") is not None]
    return all(verdicts) if verdicts else None
