"""A server's REST API as the commands `submit`, `jobs` and `download` use it."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any, TypeVar
from urllib.parse import quote

import typer

from cladewright.errors import InputError
from cladewright_cli.progress import INTERRUPTED, progress_bar

if TYPE_CHECKING:
    import httpx

T = TypeVar("T")

USUAL_SERVER = "http://127.0.0.1:8000"
ServerUrl = Annotated[
    str, typer.Option("--server", envvar="CLADEWRIGHT_SERVER", metavar="URL", help="The server's address.")
]
Token = Annotated[
    str, typer.Option("--token", envvar="CLADEWRIGHT_TOKEN", metavar="TOKEN", help="From your account's page.")
]
JOB_FAILED = 1
LARGE_BYTES = 1_000_000
PATIENCE_SECONDS = 600.0
"""How long a server that has answered once may be away, as for a restart, before the command gives up."""
POLL_SECONDS = (0.1, 2.0)


class _Away(Exception):
    """The request may do well if it is sent again."""


class Client:
    def __init__(self, url: str, token: str) -> None:
        import httpx

        self.url = url.strip().rstrip("/").removesuffix("/api/v1")
        if not self.url.startswith(("http://", "https://")):
            raise InputError(f"{url!r} is not the address of a server.", remedy="Begin it with https:// or http://.")
        if not ((token := token.strip()) and token.isascii() and token.isprintable()):
            remedy = f"Make one at {self.url}/account, and set CLADEWRIGHT_TOKEN to it."
            raise InputError("A token is needed.", remedy=remedy)
        headers, timeout = {"Authorization": f"Bearer {token}"}, httpx.Timeout(1000, connect=10)
        try:
            self._http = httpx.Client(base_url=f"{self.url}/api/v1", headers=headers, timeout=timeout)
        except httpx.InvalidURL as error:
            raise InputError(f"{url!r} is not the address of a server: {error}.") from None
        self._has_answered = False

    def ask(self, method: str, path: str, **options: Any) -> Any:
        """Return the answer's JSON. The request is sent again if the server is away, so that must do no harm."""

        def attempt() -> Any:
            with self._answer(method, path, **options) as response:
                try:
                    return response.json() if response.read() else None
                except ValueError:
                    raise self._not_ours() from None

        return self._patiently(attempt)

    def upload(self, name: str, file: IO[bytes], project_id: str | None) -> dict[str, Any]:
        if (length := file.seek(0, os.SEEK_END)) > LARGE_BYTES:
            self._require_room(name, length)
        form = {"files": {"file": (name, file)}, "data": {"project_id": project_id or ""}}
        dataset: dict[str, Any] = self.ask("POST", "/datasets", headers={"Prefer": "respond-async"}, **form)
        while dataset["state"] == "reading":
            time.sleep(0.5)
            dataset = self.ask("GET", f"/datasets/{dataset['id']}")
        if dataset["error"]:
            raise InputError(plain(dataset["error"]))
        return dataset

    def project_id(self, name: str, *, add: bool = False) -> str:
        projects = self.ask("GET", "/projects")
        for project in projects:
            if name.strip().casefold() in (project["name"].casefold(), project["id"]):
                return str(project["id"])
        if not add:
            known = ", ".join(plain(project["name"]) for project in projects)
            raise InputError(f"You have no project {name!r}.", remedy=f"Yours are {known}." if known else None)
        return str(self.ask("POST", "/projects", json={"name": name})["id"])

    def job(self, job_id: str) -> dict[str, Any]:
        job: dict[str, Any] = self.ask("GET", job_path(job_id))
        return job

    def wait(self, job_id: str) -> dict[str, Any]:
        """Show progress until the job has ended. Ctrl-C ends only the waiting."""
        job, pause = self.job(job_id), POLL_SECONDS[0]
        try:
            with progress_bar(job["kind"]) as show:
                while job["finished_at"] is None:
                    waiting = {"queued": f"Number {job['queue_place']} in the queue.", "paused": "Paused."}
                    show(job["progress"], job["seconds_left"], waiting.get(job["state"], plain(job["message"])))
                    time.sleep(pause := min(1.2 * pause, POLL_SECONDS[1]))
                    job = self.job(job_id)
        except KeyboardInterrupt:
            typer.echo(f"The job goes on. Fetch it later with: cladewright download {job_id} --wait", err=True)
            raise typer.Exit(INTERRUPTED) from None
        if job["state"] == "failed":
            typer.echo(f"The job failed: {plain(job['error'])}", err=True)
            raise typer.Exit(JOB_FAILED)
        return job

    def download(self, job_id: str, names: Sequence[str], folder: Path) -> None:
        def fetch(name: str) -> None:
            path = f"{job_path(job_id)}/files/{quote(name)}"
            with self._answer("GET", path) as response, (folder / name).open("wb") as file:
                file.writelines(response.iter_bytes())

        for name in names:
            if "/" in name or name.startswith(".") or not name.isprintable():
                raise InputError(f"The name {name!r} leads out of the folder, so the file was not fetched.")
            self._patiently(fetch, name)

    def _require_room(self, name: str, length: int) -> None:
        """A proxy may break off a body that the server refuses, and the reason would be lost."""
        from cladewright_frontend.rendering import size

        account = self.ask("GET", "/account")
        if length > account["max_upload_bytes"]:
            problem = f"The file is larger than the {size(account['max_upload_bytes'])} that this server takes."
            raise InputError(problem, file=name, remedy="Compress it or thin it.")
        quota, stored = account["quotas"]["max_storage_mb"], account["stored_bytes"]
        if quota is not None and stored + length > quota * 1e6:
            problem = f"You have stored {size(stored)} of your {size(quota * 1e6)}, which leaves no room for the file."
            raise InputError(problem, file=name, remedy="Delete jobs or data sets, or ask your administrator for more.")

    def _patiently(self, attempt: Callable[..., T], *arguments: Any) -> T:
        deadline, told = time.monotonic() + PATIENCE_SECONDS, False
        while True:
            try:
                return attempt(*arguments)
            except _Away as away:
                if not self._has_answered or time.monotonic() > deadline:
                    problem = f"The server at {self.url} cannot be reached: {str(away).rstrip('.')}."
                    raise InputError(
                        problem, remedy="Check that it runs, and --server or CLADEWRIGHT_SERVER."
                    ) from None
                if not told:
                    typer.echo("The server is away; trying again.", err=True)
                told = True
                time.sleep(POLL_SECONDS[1])

    @contextmanager
    def _answer(self, method: str, path: str, **options: Any) -> Iterator["httpx.Response"]:
        import httpx

        try:
            with self._http.stream(method, path, **options) as response:
                if response.status_code in (502, 503, 504):
                    raise _Away(response.reason_phrase)
                self._has_answered = True
                if not response.is_success:
                    response.read()
                    raise self._refusal(response)
                yield response
        except httpx.TransportError as error:
            raise _Away(str(error) or type(error).__name__) from None

    def _refusal(self, response: "httpx.Response") -> InputError:
        if response.is_redirect:
            return InputError(
                f"{self.url} leads on to {plain(response.headers['location'])}.", remedy="Correct --server."
            )
        try:
            detail = plain(response.json()["detail"])
        except (ValueError, LookupError, TypeError):
            return (
                InputError("That is larger than the server takes.") if response.status_code == 413 else self._not_ours()
            )
        remedy = f"Make a new one at {self.url}/account." if detail == "The token is not valid." else None
        return self._not_ours() if detail == "Not Found" else InputError(detail, remedy=remedy)

    def _not_ours(self) -> InputError:
        return InputError(f"{self.url} does not answer as Cladewright does.", remedy="Check the address and its path.")


def job_path(job_id: str) -> str:
    if not job_id.isalnum():
        raise InputError(f"{job_id!r} is not the id of a job.", remedy="`cladewright jobs` lists them.")
    return f"/jobs/{job_id}"


def plain(text: object) -> str:
    """Other people's names must not steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))
