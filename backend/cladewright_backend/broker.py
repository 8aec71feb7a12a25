"""The broker, which only wakes workers. A message says "there is work"; the database says what it is."""

import logging
import os
import time
from pathlib import Path
from urllib.parse import quote

from celery import Celery
from redis import ConnectionPool, Redis

from cladewright_backend.broker_url import BrokerUrl

QUEUE = "cladewright"
TAKE_TURN = "cladewright.take_turn"
_TIMEOUT_SECONDS = 3
_WARNING_SECONDS = 60
_CELERYS_VARIABLES = ("CELERY_", "FORKED_BY_MULTIPROCESSING", "DJANGO_SETTINGS_MODULE")

log = logging.getLogger(__name__)


def socket_url(path: Path) -> str:
    return f"unix://{quote(str(path))}"


def celery_app(url: str) -> Celery:
    """Celery's own variables are meant for some other application, and it would prefer them to anything we set."""
    for name in [name for name in os.environ if name.startswith(_CELERYS_VARIABLES)]:
        del os.environ[name]
    app = Celery("cladewright", set_as_current=False)
    app.conf.update(BrokerUrl.parse(url).celery_settings())
    app.conf.update(task_default_queue=QUEUE, accept_content=["json"], task_ignore_result=True)
    return app


class Broker:
    def __init__(self, url: str) -> None:
        patience = {"socket_timeout": _TIMEOUT_SECONDS}
        self._redis = Redis(connection_pool=ConnectionPool(**{**patience, **BrokerUrl.parse(url).options}))
        self._quiet_until = 0.0
        self._celery = celery_app(url)
        given = self._celery.conf.broker_transport_options
        self._celery.conf.broker_transport_options = {**patience, **given, "max_retries": 1}

    def wake(self) -> None:
        """Wake a worker, after the work is committed. So no failure is passed on: the sweeper will try again.

        One waiting message is enough: the worker that takes it wakes another if it leaves any work behind.
        """
        try:
            if not self._redis.llen(QUEUE):
                self._celery.send_task(TAKE_TURN, retry=False)
        except Exception as error:
            if time.monotonic() >= self._quiet_until:
                self._quiet_until = time.monotonic() + _WARNING_SECONDS
                log.warning("The broker cannot be reached.", extra={"reason": str(error)})

    def is_up(self) -> bool:
        return self.problem() is None

    def problem(self) -> str | None:
        """Return why the broker does not answer, such as a wrong password, or None if it does."""
        try:
            self._redis.ping()
        except Exception as error:
            # Some options of the URL are first used now, and fail in ways of their own.
            return str(error)
        return None
