"""A job on this machine, from paths and options to a folder of results."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from threading import Event
from typing import Any

from cladewright.analyses.config import RESULT_FILE, BaseConfig
from cladewright.analyses.local.halting import halted_when
from cladewright.analyses.local.results_folder import CHECKPOINT, REPORT_FILE, ResultsFolder
from cladewright.analyses.local.runner import LocalRunner
from cladewright.analyses.local.work import LocalWork
from cladewright.analyses.protocol import MAKING_RESULT, AnyAnalysis, Outcome, Status
from cladewright.analyses.registry import analysis_type
from cladewright.analyses.sampling.extension import require_no_fewer
from cladewright.errors import InputError
from cladewright.formats.source import Source, load_source


class Job:
    """Checks everything when it is made, so that bad input leaves no trace on the disk."""

    def __init__(
        self,
        kind: str,
        inputs: Sequence[str | os.PathLike[str] | Source],
        options: Mapping[str, Any],
        *,
        out: Path | None = None,
        resume: bool = False,
    ) -> None:
        kind_type = analysis_type(kind)
        self._out = out
        self._folder = out and out / CHECKPOINT
        self._resume = resume
        self.notices: list[str] = []
        self.status: Status = "running"
        config: BaseConfig
        if resume:
            if self._folder is None:
                raise InputError("A job can be resumed only from its results folder.")
            # A job that is running would change the checkpoint under its reader.
            with ResultsFolder(self._folder.parent) if self._folder.parent.is_dir() else nullcontext():
                self._work, self._stamp = LocalWork.load(self._folder), LocalWork.stamp(self._folder)
            config = self._resumed_config(kind_type, options)
        else:
            self._work = LocalWork()
            config = kind_type.Config.parse(options)
        sources = [path if isinstance(path, Source) else load_source(Path(path)) for path in inputs]
        named = {name: text for name in config.input_options if (text := getattr(config, name))}
        sources += [named_input(name, text) for name, text in named.items()]
        given = (path for path in (*inputs, *named.values()) if not isinstance(path, Source))
        self._paths = [Path(path) for path in given if os.path.exists(path)]  # noqa: PTH110 (as in named_input)
        self.analysis = kind_type.prepare(sources, config)
        hashes = [source.sha256 for source in sources]
        if resume and hashes != self._work.header["inputs"]:
            raise InputError(f"The input is not the one that the run in {out} began with.", remedy="Use the same file.")
        self._work.header = {"kind": kind, "config": config.model_dump(mode="json"), "inputs": hashes}

    def _resumed_config(self, kind_type: type[AnyAnalysis], options: Mapping[str, Any]) -> BaseConfig:
        header = self._work.header
        if header["kind"] != kind_type.kind:
            raise InputError(f"The checkpoint in {self._out} belongs to {header['kind']}, not to {kind_type.kind}.")
        config: BaseConfig = kind_type.Config.parse(header["config"]).extended(options)
        require_no_fewer(config, self._work)
        return config

    def run(
        self,
        report: Callable[[float, str], None] = lambda fraction, message: None,
        stop: Event | None = None,
        render: Callable[[dict[str, Any]], str] | None = None,
        tell: Callable[[str], None] = lambda doing: None,
    ) -> Outcome[Any]:
        """Run to the end or until `stop` is set, and write the results. `render` makes `report.html` of them.

        `tell` hears what the job is doing once it has no progress to `report`. If `stop` is set only by then, a long
        finish is given up with `Halted`.
        """
        if self._out is None:
            self._run_rounds(report, stop)
            with self._finishing(stop):
                return self.analysis.finish(self._work, self.status)
        with ResultsFolder(self._out) as folder:
            self._make_way(folder, self._out)
            self._run_rounds(report, stop)
            with self._finishing(stop):
                tell(MAKING_RESULT)
                outcome = self.analysis.finish(self._work, self.status)
                document = outcome.result.model_dump(mode="json")
                files = {**outcome.files, RESULT_FILE: lambda: json.dumps(document, allow_nan=False) + "\n"}
                if render:
                    files[REPORT_FILE] = lambda: render(document)
                tell("Writing the files.")
                folder.write(files)
        return outcome

    def _make_way(self, folder: ResultsFolder, out: Path) -> None:
        if not self._resume:
            resumable = bool(self.analysis.Config.extendable)
            if previous := folder.clear(self.analysis.kind, self._paths, resumable=resumable):
                self.notices.append(f"The run that was in {out} is now in {previous}.")
        elif LocalWork.stamp(out / CHECKPOINT) != self._stamp:
            problem = f"Another job has changed the checkpoint in {out} since this one read it."
            raise InputError(problem, remedy="Run the command again to go on from there.")

    def _run_rounds(self, report: Callable[[float, str], None], stop: Event | None) -> None:
        self.status = LocalRunner(self.analysis, self._work, self._folder, report, stop or Event()).run()

    def _finishing(self, stop: Event | None) -> AbstractContextManager[None]:
        """A stop that has ended the sampling asks for the result, and so does not halt its making."""
        return halted_when(stop.is_set) if stop and self.status != "interrupted" else nullcontext()


def named_input(option: str, text: str) -> Source:
    """An option names a file, but a small tree may be typed in its place."""
    if text.lstrip().startswith("(") and not os.path.exists(text):  # noqa: PTH110 (Path.exists refuses long text)
        return Source(f"--{option}", text.encode())
    return load_source(Path(text))
