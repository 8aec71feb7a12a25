"""The Celery app, the slice task and the sweeper."""
