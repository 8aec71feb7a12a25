"""Runs the migrations on the connection that `cladewright_backend.store.migrate` has opened and locked.

The folder has no `__init__.py`: in a checkout, that would hide the Alembic library.
"""

from alembic import context

from cladewright_backend.store.models import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_as_batch=True,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
