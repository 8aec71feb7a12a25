"""The Celery worker, whose one task is to take a turn."""

import logging
import mmap
import os
import socket
import time
import warnings
from contextlib import closing, suppress
from functools import cache, lru_cache
from importlib.metadata import version

import billiard
from celery import signals
from celery.exceptions import SecurityWarning
from sqlalchemy.exc import DBAPIError

from cladewright.analyses import registry
from cladewright_backend.broker import TAKE_TURN, Broker, celery_app
from cladewright_backend.settings import Settings
from cladewright_backend.store import turns
from cladewright_backend.store.database import Database
from cladewright_backend.store.models import new_id
from cladewright_worker.worker import Worker


def run_worker(database_url: str, broker_url: str, settings: Settings, concurrency: int, revision: str) -> None:
    """Serve until SIGTERM or Ctrl-C, which cut the slices in hand short. `revision` is that of the schema."""
    worker_id, memory = new_id(), settings.worker_memory
    # One byte that the forked processes share, since only their parent is signalled.
    closing_down = mmap.mmap(-1, 1)

    # These two are made after the fork, since connections cannot be shared with the parent.
    @cache
    def own_database() -> Database:
        return Database(database_url, flush=False)

    @cache
    def worker() -> Worker:
        process = turns.Process(new_id(), worker_id, socket.gethostname(), version("cladewright"), memory)
        return Worker(own_database(), Broker(broker_url), settings, process, memory // concurrency, revision)

    @lru_cache(maxsize=1)
    def lacks_room(_tenth_of_second: int) -> bool:
        return own_database().lacks_room()

    def stopping() -> bool:
        """On a full disk too, slices are cut short and no more are begun. The room that is left is for deleting."""
        return bool(closing_down[0]) or lacks_room(int(10 * time.monotonic()))

    def close_down(**_: object) -> None:
        closing_down[0] = 1

    def retire(**_: object) -> None:
        with suppress(DBAPIError), closing(Database(database_url)) as database:
            turns.retire(database, worker_id)

    signals.worker_process_init.connect(lambda **_: worker().start(stopping), weak=False)
    signals.worker_shutting_down.connect(close_down, weak=False)
    signals.worker_shutdown.connect(retire, weak=False)
    # With a receiver here, Celery leaves our logging as it is.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    # The pool's logger does not propagate.
    logging.getLogger("multiprocessing").handlers = logging.getLogger().handlers[:]
    app = celery_app(broker_url)

    @app.task(name=TAKE_TURN)
    def take_turn() -> None:
        worker().take_turn()

    app.conf.update(
        # A message is fetched only when a process is free. A limit on unacknowledged messages would do the same, but
        # one whose acknowledgement met a restarting broker would count against it for ever, and the worker fall deaf.
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=0,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
    )
    for kind in registry.KINDS:
        registry.analysis_type(kind)
    # Celery's fear of root is for pickled messages, which this worker refuses.
    os.environ["C_FORCE_ROOT"] = "1"
    warnings.simplefilter("ignore", SecurityWarning)
    # A spawned process, which is the default on macOS, would have neither our task nor our signals.
    billiard.set_start_method("fork", force=True)
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(["--quiet", "worker", f"--concurrency={concurrency}", *alone])
