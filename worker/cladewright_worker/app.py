"""The Celery worker, whose one task is to take a turn."""

import os
import warnings
from functools import cache

from celery.exceptions import SecurityWarning

from cladewright.analyses import registry
from cladewright_backend.broker import TAKE_TURN, Broker, celery_app
from cladewright_backend.settings import Settings
from cladewright_backend.store.database import Database
from cladewright_worker.turns import Worker


def run_worker(database_url: str, broker_url: str, settings: Settings, concurrency: int) -> None:
    """Serve until SIGTERM or Ctrl-C, which wait for the turns in hand."""

    @cache
    def worker() -> Worker:
        # Made after the fork, since connections cannot be shared with the parent.
        return Worker(Database(database_url), Broker(broker_url), settings)

    app = celery_app(broker_url)

    @app.task(name=TAKE_TURN)
    def take_turn() -> None:
        worker().take_turn()

    app.conf.update(
        # With these two, a process holds no message but the one that it is working on.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    for kind in registry.KINDS:
        registry.analysis_type(kind)
    # Celery's fear of root is for pickled messages, which this worker refuses.
    os.environ["C_FORCE_ROOT"] = "1"
    warnings.simplefilter("ignore", SecurityWarning)
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(["--quiet", "worker", f"--concurrency={concurrency}", "--loglevel=WARNING", *alone])
