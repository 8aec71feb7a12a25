"""Whether the server can take jobs. This is the one route that needs no token."""

from fastapi import APIRouter, HTTPException
from sqlalchemy.exc import SQLAlchemyError

from cladewright_backend.api.shapes import Problem
from cladewright_backend.services import Server
from cladewright_backend.store import postgres, status
from cladewright_backend.store.database import Database, clock

router = APIRouter(tags=["server"])


@router.get("/health", responses={503: {"model": Problem}})
def health(server: Server) -> dict[str, str]:
    try:
        problem = _problem_of(server.database)
    except SQLAlchemyError:
        problem = "The database cannot be reached."
    if problem:
        raise HTTPException(503, problem)
    if not server.broker.is_up():
        raise HTTPException(503, "The broker cannot be reached.")
    return {"status": "ok"}


def _problem_of(database: Database) -> str | None:
    with database.read() as session:
        clock(session)
        read_only = not database.is_sqlite and postgres.is_read_only(session.connection())
    if read_only:
        # After a failover, only new connections can reach the new primary.
        database.close()
        return "The database is read-only."
    return (
        "The database's disk is full. Delete jobs or data sets, or make room."
        if status.disk_is_full(database)
        else None
    )
