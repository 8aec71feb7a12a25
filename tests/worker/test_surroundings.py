"""A server runs jobs whatever its platform's default, its broker's URL, or another program's variables say."""

from urllib.parse import quote

import pytest
from redis import Redis

from cladewright_backend.broker import Broker
from tests.backend import harness
from tests.backend.harness import wait_for

PASSWORD = "a;b/c?d#e@f %41"
AS_ON_MACOS = """
import billiard.context as context
context._default_context._default_context = context._concrete_contexts["spawn"]
"""


def runs_a_job(folder, variables=None, **settings):
    """The lease is so long that only a message can set the worker going."""
    options = {"program": harness.WITH_WALK, "variables": variables, "lease_seconds": 3000, **settings}
    with harness.server("--data-dir", folder / "data", "--workers=1", **options) as api:
        job = api.submit("walk")
        return wait_for(lambda: api.job(job)["state"] == "succeeded")


def test_where_billiard_would_spawn(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(AS_ON_MACOS)
    assert runs_a_job(tmp_path, {"PYTHONPATH": str(tmp_path)})


def test_among_the_variables_of_another_celery_application(tmp_path):
    elsewhere = f"redis+socket://{tmp_path}/absent"
    urls = dict.fromkeys(["BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"], elsewhere)
    theirs = {**urls, "CONFIG_MODULE": "absent", "LOADER": "absent", "WORKER_QUEUES": "theirs", "APP": "absent"}
    variables = {f"CELERY_{name}": value for name, value in theirs.items()}
    assert runs_a_job(tmp_path, {**variables, "DJANGO_SETTINGS_MODULE": "absent", "FORKED_BY_MULTIPROCESSING": "1"})


@pytest.fixture(scope="module")
def guarded(socket_folder):
    """The two addresses of a broker that also has a user with a password."""
    port, user = harness.free_port(), ["--user", "lab", "on", f">{PASSWORD}", "~*", "&*", "+@all"]
    with harness.broker(socket_folder / "guarded", "--port", str(port), "--bind", "127.0.0.1", *user):
        yield {"tcp": f"127.0.0.1:{port}", "path": socket_folder / "guarded", "password": quote(PASSWORD, safe="")}


def test_with_the_options_of_redis_py_in_the_brokers_url(tmp_path, guarded):
    options = "db=3&socket_timeout=10&socket_keepalive=yes&health_check_interval=5&max_connections=1&protocol=3"
    assert runs_a_job(tmp_path, broker_url="redis://lab:{password}@{tcp}/1?".format(**guarded) + options)


@pytest.mark.parametrize(
    ("url", "db"),
    [
        ("redis://{tcp}?db=4&decode_responses=true&client_name=lab&retry_on_timeout=true", 4),
        ("REDIS://{tcp}/5/?username=lab&password={password}&socket_connect_timeout=2", 5),
        ("unix://{path}?db=6&socket_timeout=10&socket_connect_timeout=2", 6),
        ("unix://lab:{password}@{path}?db=7", 7),
    ],
)
def test_a_message_goes_to_the_database_that_the_url_names(guarded, url, db):
    broker = Broker(url.format(**guarded))
    broker.wake(), broker.wake()
    with Redis(unix_socket_path=str(guarded["path"]), db=db) as redis:
        assert redis.llen("cladewright") == 1
