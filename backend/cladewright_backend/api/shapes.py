"""The documents that the API takes and gives about data sets, jobs and projects."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from cladewright.analyses.protocol import seconds_left
from cladewright_backend.store import models, results
from cladewright_backend.store.models import Intake, State, Stop
from cladewright_backend.uploads import MAX_NAME, printable

MAX_NOTES = 20_000
MAX_INPUTS = 20_000


def _not_blank(name: str) -> str:
    if not name:
        raise ValueError("it should not be blank")
    return name


def _storable(config: dict[str, Any]) -> dict[str, Any]:
    try:
        json.dumps(config, ensure_ascii=False, allow_nan=False).encode()
    except ValueError:
        raise ValueError("it should hold only finite numbers and whole characters") from None
    return config


Label = Annotated[str, StringConstraints(max_length=MAX_NAME), AfterValidator(printable)]
Name = Annotated[Label, AfterValidator(_not_blank)]
Notes = Annotated[str, StringConstraints(max_length=MAX_NOTES)]
Options = Annotated[dict[str, Any], AfterValidator(_storable)]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")

    def given(self) -> dict[str, Any]:
        """Return the fields that the request holds."""
        return self.model_dump(exclude_unset=True)


def unchanged() -> Any:
    """The default of a field that may be left out, but may not be null."""
    return Field(default_factory=lambda: None)


class Problem(BaseModel):
    detail: str = Field(description="One message, which names the cause.")
    option: str | None = Field(default=None, description="The key of the job's config to correct, if one is at fault.")
    file: str | None = Field(default=None, description="The name of the file at fault, if one is.")


class Labels(Body):
    """What is left out stays as it is."""

    name: Name = unchanged()
    notes: Notes = unchanged()
    project_id: str | None = Field(default=None, description="One of your projects, or null for none.")
    shared: bool = unchanged()


class _Item(BaseModel):
    id: str
    name: str
    notes: str
    owner_id: str
    owner: str = Field(description="The owner's name.")
    project_id: str | None
    shared: bool = Field(description="Whether everyone with an account may see it.")
    created_at: datetime


def _item(row: models.Item) -> Mapping[str, Any]:
    own = {name: getattr(row, name) for name in ("id", "name", "notes", "owner_id", "project_id", "shared")}
    return {**own, "owner": row.owner_name, "created_at": moment(row.created_at)}


class ListedDataset(_Item):
    size_bytes: int
    sha256: str
    state: Intake = Field(description="`reading`, then `ready` or `refused`.")
    error: str | None = Field(description="Why it was refused.")
    summary: str = Field(description="A line on what it holds.")
    is_copy: bool = Field(description="Whether a job keeps it, as its copy of a colleague's data or a job's files.")

    @classmethod
    def of(cls, row: models.Dataset) -> Self:
        return cls.model_validate(_dataset(row))


class Dataset(ListedDataset):
    """An uploaded file, with all that `cladewright inspect` reports of it once it is ready."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def of(cls, row: models.Dataset) -> Self:
        return cls.model_validate({**row.description, **_dataset(row)})


def _dataset(row: models.Dataset) -> Mapping[str, Any]:
    own = {name: getattr(row, name) for name in ("sha256", "state", "error", "summary")}
    return {**_item(row), **own, "size_bytes": row.size, "is_copy": not row.listed}


class NewJob(Body):
    kind: str
    inputs: list[str] = Field(
        default=[],
        max_length=MAX_INPUTS,
        description="Ids of data sets; the id of a job for its tree samples; or JOB/FILE for any file of a job.",
    )
    config: Options = Field(default={}, description="The kind's options: its flags, with underscores.")
    name: Label | None = Field(default=None, description="That of the inputs if not given.")
    notes: Notes = ""
    project_id: str | None = None


class Extension(Body):
    config: Options = Field(default={}, description="The options to change. Earlier limits lapse.")


class Rerun(Body):
    config: Options = Field(default={}, description="The options to change. Null gives one its default again.")
    name: Label | None = None


class Job(_Item):
    kind: str
    state: State
    stopping: Stop | None = Field(description="What was asked for, while the slices in hand are still coming back.")
    queue_place: int | None = Field(description="While it is queued, an estimate: 1 if it is next.")
    progress: float = Field(description="The estimated share that is done, from 0 to 1.")
    message: str
    seconds: float = Field(description="Running time so far, without waits and pauses.")
    seconds_left: float | None
    error: str | None = Field(description="Why the job failed, or why cancelling it made no result.")
    earlier_result: bool = Field(description="Whether its files are from before it was last extended or resumed.")
    converged: bool | None = Field(description="The verdict of its result. Null without a result or a verdict.")
    out_of_time: bool = Field(description="Whether its time limit ended it.")
    announcement: list[str] = Field(description="The lines that state its model, subsets and priors.")
    warnings: list[str] = Field(description="The first 20 that were known at submission. Its result has them all.")
    config: dict[str, Any] = Field(description="Every option, with the defaults and the seed filled in.")
    options: dict[str, Any] = Field(description="The options as they were given.")
    memory_bytes: int = Field(description="The estimate for each worker process that it uses.")
    stored_bytes: int = Field(description="Of its checkpoints, samples and files.")
    finished_at: datetime | None

    @classmethod
    def of(cls, row: models.Job) -> Self:
        announcement = row.announcement or {}
        derived = {
            **_item(row),
            "seconds_left": _seconds_left(row),
            "earlier_result": results.is_earlier(row),
            "converged": row.converged if results.shows_files(row) else None,
            "out_of_time": row.state == State.SUCCEEDED and row.ending == "time_limit",
            "announcement": announcement.get("lines", []),
            "warnings": announcement.get("warnings", []),
            "finished_at": moment(row.finished_at) if row.finished_at else None,
        }
        return cls.model_validate(
            derived | {name: getattr(row, name) for name in cls.model_fields if name not in derived}
        )


class NewProject(Body):
    name: Name
    notes: Notes = ""


class ProjectChange(Body):
    name: Name = unchanged()
    notes: Notes = unchanged()


class Project(BaseModel):
    id: str
    name: str
    notes: str
    created_at: datetime
    jobs: int
    datasets: int


def _seconds_left(row: models.Job) -> float | None:
    if row.state != State.RUNNING or row.ending:
        return None
    share = (row.progress - row.go_progress) / max(1 - row.go_progress, 1e-9)
    return seconds_left(share, row.seconds - row.go_seconds)


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(round(seconds, 3), UTC)
