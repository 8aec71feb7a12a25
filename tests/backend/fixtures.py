"""The fixtures that the tests of the backend, the worker and the pages share."""

import tempfile
from pathlib import Path

import pytest

from cladewright_backend.store.database import Database, sqlite_url
from cladewright_backend.store.migrate import migrate
from tests.backend import harness, walk


@pytest.fixture(scope="session")
def postgres():
    with harness.postgres() as new_database:
        yield new_database


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def new_database_url(request, tmp_path_factory):
    """A function that gives the URL of an empty database."""
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return lambda: sqlite_url(tmp_path_factory.mktemp("database") / "test.sqlite")


@pytest.fixture
def database(new_database_url):
    database = Database(new_database_url())
    migrate(database)
    yield database
    database.engine.dispose()


@pytest.fixture(scope="module")
def socket_folder():
    """Pytest's own folders can be too deep for a socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture(scope="module")
def broker_url(socket_folder):
    with harness.broker(socket_folder / "broker") as url:
        yield url


@pytest.fixture(scope="module")
def with_walk():
    with pytest.MonkeyPatch.context() as patch:
        walk.register(patch)
        yield


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """`cladewright serve` as a user starts it."""
    with harness.server("--data-dir", tmp_path_factory.mktemp("service"), "--workers=2") as client:
        yield client
