"""The three steps through which every runner drives every kind of job: plan, advance and finish.

The steps are pure. What they return depends on counts and on the seed, never on the clock or on how a unit was cut
into slices, so threads, crashes and the choice of runner leave no mark on a result.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Protocol, Self, TypeAlias, TypeVar

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.config import BaseConfig, BaseResult, InputRecord, Provenance
from cladewright.errors import InputError
from cladewright.formats.source import Source

Json: TypeAlias = Mapping[str, Any]
Status: TypeAlias = Literal["running", "done", "time_limit", "interrupted"]
FileContent: TypeAlias = str | bytes | Iterator[str]
"""A text, an archive's bytes, or a long text in pieces."""

LONGEST_SLICE = 20.0
"""No slice is drawn out beyond so many seconds. Its last piece of work and its storing come on top."""
MAKING_RESULT = "Making the result."
"""What runners say during `finish`."""


@dataclass(frozen=True)
class Unit:
    """A piece of work that is independent of the others in its round."""

    key: str
    """Names a checkpoint and a series of samples, which later rounds continue under the same key."""
    goal: Json = field(default_factory=dict)
    """What to reach in this round. Only the analysis reads it."""
    interval: int = 1
    """Once the round is planned, the runner may `thin` the samples stored under `key` to this interval."""


@dataclass(frozen=True)
class Round:
    """The units to run next. A round without units means that the job is done."""

    units: Sequence[Unit] = ()
    memo: Json = field(default_factory=dict)
    """The planner's notes. The runner stores them with the round, the last one too, and shows them in `Work`."""
    progress: tuple[float, float] = (0.0, 1.0)
    """The estimated share of the job that is done when this round starts, and when it ends."""
    message: str = ""


def progress_of(planned: Round, fractions: Collection[float]) -> float:
    """Return the share of the job that is done, given the `Step.fraction` of each unit of the round."""
    start, end = planned.progress
    return start + (end - start) * sum(fractions) / max(len(fractions), 1)


class Mark(NamedTuple):
    """Where a job stood at some moment."""

    progress: float
    """As `progress_of` gives it."""
    seconds: float


def progress_in_time(began: Mark, round_began: Mark, now: Mark) -> float | None:
    """Return the progress as a share of the time that the job will take if it keeps the pace of its present round.

    A planner can only guess how its stages compare, so the pace of earlier ones says little of what is left. It is
    None until the round has a pace.
    """
    spent, gained = now.seconds - began.seconds, now.progress - round_began.progress
    if spent < 1:
        return now.progress
    if gained < 1e-8:
        return None
    left = (1 - now.progress) * (now.seconds - round_began.seconds) / gained
    return began.progress + (1 - began.progress) * spent / (spent + left)


def seconds_left(fraction: float, seconds: float) -> float | None:
    """Estimate the time to go from the share that was done in `seconds`, if that is enough to tell."""
    return seconds * (1 - fraction) / fraction if fraction > 1e-4 and seconds >= 1 else None


@dataclass(frozen=True)
class Step:
    """What one slice of a unit made. The runner stores checkpoint and samples together or not at all."""

    checkpoint: Arrays
    samples: Arrays | None = None
    fraction: float = 1.0
    """The share of the unit's goal that is reached. The unit is done at 1."""


@dataclass(frozen=True)
class Budget:
    """How long a slice may last. A slice always makes some headway, even with nothing left."""

    deadline: float
    """By `time.monotonic`."""
    stopped: Callable[[], bool] = lambda: False
    threads: int = 1
    """How many the unit may use. They leave no mark on what it makes."""

    def spent(self) -> bool:
        return time.monotonic() >= self.deadline or self.stopped()


class Work(Protocol):
    """What a job has stored so far."""

    @property
    def memo(self) -> Json:
        """That of the latest round, or empty before the first."""

    def checkpoint(self, key: str) -> Arrays | None: ...

    def samples(self, key: str) -> Arrays:
        """Return the unit's chunks joined in order, or nothing if it has none."""


ConfigT = TypeVar("ConfigT", bound=BaseConfig)
ResultT = TypeVar("ResultT", bound=BaseResult)


@dataclass(frozen=True)
class Outcome(Generic[ResultT]):
    result: ResultT
    files: Mapping[str, Callable[[], FileContent]] = field(default_factory=dict)
    """Each file by name. It is made on demand, since live views need none."""
    summary: str = ""
    """A few lines for a terminal."""
    go_on: Json | None = None
    """The options with which to resume a job that has ended short of its goal, if that would help."""


def pieces_of(content: FileContent) -> Iterator[bytes]:
    for piece in [content] if isinstance(content, str | bytes) else content:
        yield piece.encode() if isinstance(piece, str) else piece


class Announcement(NamedTuple):
    """What a job can tell its user before it begins."""

    lines: Sequence[str] = ()
    """The model, subsets and priors that it runs."""
    warnings: Sequence[str] = ()
    """The result will have these too."""


class NothingYet(Exception):
    """`finish` was asked about a job that has too little stored to say anything."""


class Analysis(ABC, Generic[ConfigT, ResultT]):
    """A kind of job. The constructor reads and checks the inputs, and raises `InputError` if they will not do.

    An instance holds nothing that a step changes, so threads may share it and a worker may cache it.
    """

    kind: ClassVar[str]
    title: ClassVar[str]
    """What the job does, in a sentence."""
    inputs: ClassVar[tuple[str, ...]]
    """The input files in order, as a usage line names them: ("ALIGNMENT", "[PARTITIONS]") or ("FILE...",)."""
    joins_alignments: ClassVar[bool] = False
    """Whether several alignments may stand for the first input. The constructor then checks the number of the rest."""
    Config: type[ConfigT]
    Result: type[ResultT]

    def __init__(self, sources: Sequence[Source], config: ConfigT) -> None:
        self.config = config
        self.provenance = Provenance(
            version=version("cladewright"),
            config=config.model_dump(mode="json"),
            seed=config.seed,
            inputs=[InputRecord(name=source.name, sha256=source.sha256) for source in sources],
        )

    @classmethod
    def prepare(cls, sources: Sequence[Source], config: ConfigT) -> Self:
        """Make the analysis after checking the number of its inputs. Runners call this, not the constructor."""
        wanted = [*cls.inputs, *(name.upper() for name in config.input_options)]
        open_ended = cls.joins_alignments or any(name.endswith("...") for name in wanted)
        if len(sources) < sum(not name.startswith("[") for name in wanted) or (
            len(sources) > len(wanted) and not open_ended
        ):
            given = f"{len(sources)} {'file was' if len(sources) == 1 else 'files were'} given"
            raise InputError(f"{cls.kind} takes {' '.join(wanted) or 'no file'}, but {given}.")
        return cls(sources, config)

    @property
    def time_limit(self) -> float | None:
        """Seconds of running time after which the runner stops the job and finishes it as it stands."""
        return getattr(self.config, "max_seconds", None)

    def announcement(self) -> Announcement:
        """A kind that samples trees states what it will run."""
        return Announcement()

    def memory(self) -> int:
        """Estimate the most bytes that one process needs for the steps, beyond a few copies of the inputs."""
        return 0

    def plan(self, work: Work) -> Round:
        """Return the next round, given that all earlier ones are complete. A quick job does all in `finish`."""
        return Round()

    def advance(self, unit: Unit, checkpoint: Arrays | None, budget: Budget) -> Step:
        """Work on a unit, from its checkpoint if it has one, until its goal is reached or the budget is spent."""
        raise LookupError(f"{self.kind} plans no unit {unit.key!r}")

    def advance_with(self, work: Work, unit: Unit, budget: Budget) -> Step:
        """Runners call this. A composite kind overrides it to read what the units of earlier rounds stored."""
        return self.advance(unit, work.checkpoint(unit.key), budget)

    @abstractmethod
    def finish(self, work: Work, status: Status) -> Outcome[ResultT]:
        """Return the result. Unless the status is "done", this is a partial one or `NothingYet` is raised."""


AnyAnalysis: TypeAlias = Analysis[Any, Any]
