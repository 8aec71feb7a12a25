"""Takes in files. Each is stored, then read by another process, and kept only if it can be read."""

import logging
from concurrent.futures import Future
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import IO, Any

from cladewright.analyses.protocol import Json
from cladewright.errors import InputError
from cladewright_backend import reader_process
from cladewright_backend.services import Services
from cladewright_backend.store import datasets
from cladewright_backend.store.models import Dataset, Intake, User, new_id
from cladewright_backend.store.refusals import NotFound
from cladewright_backend.store.room import NoRoom

MAX_NAME = 200
FAULT = "Reading it met a fault in Cladewright, not in your file. The server's log has more."
_COUNTED = {
    "loci": "locus",
    "trees": "tree",
    "taxa": "taxon",
    "sites": "site",
    "charsets": "charset",
    "rows": "row",
    "columns": "column",
}

log = logging.getLogger(__name__)


def add(server: Services, user: User, name: str, file: IO[bytes], **labels: Any) -> Dataset:
    """Store and read a file, and wait for both."""
    dataset = receive(server, user, name, file, **labels)
    read_later(server, dataset).result()
    return outcome(server, dataset.id)


def receive(server: Services, user: User, name: str, file: IO[bytes], **labels: Any) -> Dataset:
    """A file for which the disk has no room is taken out again at once, as far as it had been stored."""
    if server.database.lacks_room():
        raise NoRoom.foreseen()
    dataset_id, name = new_id(), printable(PureWindowsPath(name).name) or "upload"
    try:
        return datasets.receive(server.database, user, name, file, id=dataset_id, **labels)
    except NoRoom:
        datasets.remove(server.database, dataset_id)
        raise


def read_later(server: Services, dataset: Dataset) -> Future[None]:
    """If the server stops first, the data set stays unread, and `read_backlog` finds it."""

    def read() -> None:
        with suppress(NotFound):
            try:
                description = server.readers.run(reader_process.describe_one, [datasets.content_of(dataset)])
            except InputError as error:
                datasets.refuse(server.database, dataset.id, str(error))
            except reader_process.Fault:
                log.exception("An upload could not be read.", extra={"dataset": dataset.id})
                datasets.refuse(server.database, dataset.id, f"{dataset.name}: {FAULT}")
            else:
                datasets.accept(server.database, dataset.id, description, _summary(description))

    return server.readers.once(dataset.id, dataset.size, read)


def read_backlog(server: Services) -> None:
    with server.database.read() as session:
        for dataset in datasets.unread(session):
            read_later(server, dataset)


def outcome(server: Services, dataset_id: str) -> Dataset:
    """Return the data set as it stands. If it was refused, say why and leave no trace of it."""
    with server.database.read() as session:
        dataset = datasets.load(session, dataset_id)
    if dataset.state == Intake.REFUSED:
        datasets.remove(server.database, dataset_id)
        raise InputError(str(dataset.error))
    return dataset


def printable(name: str) -> str:
    """Keep the end of a name, in characters that can be shown."""
    return "".join(letter if letter.isprintable() else " " for letter in name[-MAX_NAME:]).strip()


def _summary(description: Json) -> str:
    counts = []
    for many, one in _COUNTED.items():
        value = description.get(many) or 0
        if count := value if isinstance(value, int) else len(value):
            counts.append(f"{count:,} {one if count == 1 else many}")
    what = f"{description.get('datatype', '')} {description['kind']}".strip().replace("dna", "DNA")
    return f"{what[0].upper()}{what[1:]}: {', '.join(counts)}".removesuffix(": ")
