"""A job on this machine, from paths and options to a folder of results."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from threading import Event
from typing import Any

from cladewright.analyses.config import BaseConfig
from cladewright.analyses.folder import LocalWork, write_whole
from cladewright.analyses.local import LocalRunner
from cladewright.analyses.protocol import AnyAnalysis, Outcome, Status
from cladewright.analyses.registry import analysis_type
from cladewright.errors import InputError
from cladewright.formats.source import Source, load_source

CHECKPOINT_FOLDER = "checkpoint"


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
        self._folder = out and out / CHECKPOINT_FOLDER
        self.status: Status = "running"
        config: BaseConfig
        if resume:
            if self._folder is None:
                raise InputError("A job can be resumed only from its results folder.")
            self._work = LocalWork.load(self._folder)
            config = self._resumed_config(kind_type, options)
        else:
            self._work = LocalWork()
            config = kind_type.Config.parse(options)
        sources = [path if isinstance(path, Source) else load_source(Path(path)) for path in inputs]
        sources += [_named_input(name, text) for name in config.input_options if (text := getattr(config, name))]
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
        return config

    def run(
        self, report: Callable[[float, str], None] = lambda fraction, message: None, stop: Event | None = None
    ) -> Outcome[Any]:
        """Run to the end or until `stop` is set, and write the results."""
        try:
            self._make_folder()
            self.status = LocalRunner(self.analysis, self._work, self._folder, report, stop or Event()).run()
            outcome = self.analysis.finish(self._work, self.status)
            for name, text in outcome.files.items():
                self.write(name, text())
            self.write("result.json", json.dumps(outcome.result.model_dump(mode="json"), allow_nan=False) + "\n")
        except OSError as error:
            raise InputError(
                f"The results cannot be written to {self._out}: {error.strerror}.",
                remedy="Choose another --out.",
            ) from error
        return outcome

    def write(self, name: str, text: str) -> None:
        if self._out is not None:
            write_whole(self._out / name, text.encode())

    def _make_folder(self) -> None:
        if self._out is not None:
            self._out.mkdir(parents=True, exist_ok=True)


def _named_input(option: str, text: str) -> Source:
    """An option names a file, but a small tree may be typed in its place."""
    if text.lstrip().startswith("(") and not os.path.exists(text):  # noqa: PTH110 (Path.exists refuses long text)
        return Source(f"--{option}", text.encode())
    return load_source(Path(text))
