"""Wherever a job is killed or meets a full disk, its folder can be used again and holds nothing untrue."""

import errno
import itertools
import json
import os
import shutil
from contextlib import contextmanager, suppress
from functools import partial

import pytest

import cladewright as api
from cladewright.analyses.local.job import Job
from cladewright.analyses.local.results_folder import ResultsFolder
from cladewright.errors import InputError
from tests.backend.harness import ALIGNMENT, TREE


def infer(out, seed, generations=40, **options):
    return api.run("infer", ALIGNMENT, model="JC", runs=1, seed=seed, generations=generations, out=out, **options)


def simulate(out, seed):
    return api.run("simulate", tree=str(TREE), sites=20, replicates=seed, seed=seed, out=out)


SCENES = {
    "fresh": ([], partial(infer, seed=1)),
    "resumed": ([partial(infer, seed=1)], partial(infer, seed=1, generations=80, resume=True)),
    "setting aside": ([partial(infer, seed=3), partial(infer, seed=2)], partial(infer, seed=1)),
    "quick": ([partial(simulate, seed=3)], partial(simulate, seed=2)),
}
"""The jobs that the folder has seen, and the one that is cut short."""


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def results_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def state_of(folder):
    """Tell folders apart by their names, but for those of the files that are still being written."""
    names = (path.relative_to(folder) for path in folder.rglob("*"))
    return frozenset(name for name in names if not name.parent.name.startswith(".")), str(results_in(folder))


@contextmanager
def before_each(calls, action):
    def preceded(call, *arguments, **options):
        action()
        return call(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        for name in calls:
            patch.setattr(os, name, partial(preceded, getattr(os, name)))
        yield


def killed(job, before, room):
    """A kill leaves the folder as it was just before some change, so a copy is taken before each."""
    folder, copies, copying = shutil.copytree(before, room / "job"), {}, []

    def copy():
        if not copying and (state := state_of(folder)) not in copies:
            copying.append(True)
            copies[state] = shutil.copytree(folder, room / str(len(copies)))
            copying.clear()

    with before_each(("replace", "rename", "unlink", "rmdir", "mkdir", "fsync"), copy):
        job(folder)
    return copies.values()


def starved(job, before, room):
    """The disk is full from the first write on, then from the second, and so on until the job gets through."""

    def write(numbers, allowed):
        if next(numbers) >= allowed:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    folders = {}
    for allowed in itertools.count():
        folder = shutil.copytree(before, room / str(allowed))
        try:
            with before_each(("mkdir", "fsync"), partial(write, itertools.count(), allowed)):
                job(folder)
        except InputError as error:
            assert "No space left on device. Make room" in str(error)  # noqa: PT017 (the last job raises nothing)
            assert not list(folder.rglob("*.partial"))
            folders[state_of(folder)] = folder
        else:
            break
    return folders.values()


@pytest.mark.parametrize("cut_short", [killed, starved])
@pytest.mark.parametrize("scene", SCENES)
def test_a_job_may_be_cut_short_at_every_write(scene, cut_short, tmp_path):
    (earlier, job), before, goes = SCENES[scene], tmp_path / "before", []
    before.mkdir()
    for each in earlier:
        each(before)
        goes.append(results_in(before))
    job(whole := shutil.copytree(before, tmp_path / "whole"))
    goes.append(results_in(whole))
    folders = cut_short(job, before, tmp_path / "cut")
    assert len(folders) > 1
    for folder in folders:
        for found in map(results_in, (folder, folder / "previous")):
            assert any(found.items() <= go.items() for go in goes)
        if scene == "quick":
            assert "result.json" not in results_in(folder) or results_in(folder) in goes
        else:
            check_resuming(shutil.copytree(folder, tmp_path / f"resumed{folder.name}"), scene, goes)
        if scene != "resumed":
            job(folder)
            assert results_in(folder) == goes[-1]
            assert [path.name for path in folder.glob(".*") if path.name != ".written"] == []


def check_resuming(folder, scene, goes):
    with ResultsFolder(folder):
        is_saved = (folder / "checkpoint/index.json").exists()
    assert is_saved or scene != "resumed"
    if scene == "setting aside":
        # The job that was in the folder is whole, in one place or the other.
        assert goes[-2] in (results_in(folder), results_in(folder / "previous"))
    if is_saved:
        seed = json.loads((folder / "checkpoint/index.json").read_text())["header"]["config"]["seed"]
        infer(folder, seed, 80 if scene == "resumed" else 40, resume=True)
        assert results_in(folder) == goes[-1 if seed == 1 else -2]


def test_a_job_that_saved_no_work_does_not_oust_the_one_that_it_set_aside(tmp_path):
    infer(tmp_path, 2)
    wanted = results_in(tmp_path)
    with suppress(InputError):
        infer(tmp_path, 1, max_seconds=1e-9)
    infer(tmp_path, 1)
    assert results_in(tmp_path / "previous") == wanted


def test_what_release_1_left_of_a_first_checkpoint_is_no_obstacle(tmp_path):
    infer(tmp_path / "whole", 1)
    shutil.copytree(tmp_path / "whole/checkpoint", tmp_path / "cut/checkpoint", ignore=lambda *_: ["index.json"])
    (tmp_path / "cut/checkpoint/written.txt").unlink()
    infer(tmp_path / "cut", 1)
    assert results_in(tmp_path / "cut") == results_in(tmp_path / "whole")


def test_a_resumed_job_does_not_roll_back_one_that_went_on_meanwhile(tmp_path):
    infer(tmp_path, 1)
    late = Job("infer", [ALIGNMENT], {"generations": 60}, out=tmp_path, resume=True)
    infer(tmp_path, 1, 80, resume=True)
    wanted = results_in(tmp_path)
    with pytest.raises(InputError, match="Another job has changed the checkpoint"):
        late.run()
    assert results_in(tmp_path) == wanted
    with ResultsFolder(tmp_path), pytest.raises(InputError, match="Another job is writing"):
        Job("infer", [ALIGNMENT], {}, out=tmp_path, resume=True)


def test_the_result_of_a_job_that_can_be_resumed_does_not_wait_for_its_other_files(tmp_path):
    infer(tmp_path, 1)
    seen, told = [], []
    job = Job("infer", [ALIGNMENT], {"generations": 80}, out=tmp_path, resume=True)
    job.run(render=lambda _: seen.append(results_in(tmp_path)) or "", tell=told.append)
    assert seen == [{"result.json": (tmp_path / "result.json").read_bytes()}]
    assert told == ["Making the result.", "Writing the files."]


def test_a_fetched_result_is_set_aside_by_a_job_of_its_own_kind(tmp_path):
    infer(tmp_path / "server", 1)
    shutil.rmtree(tmp_path / "server/checkpoint")
    wanted = results_in(tmp_path / "server")
    with ResultsFolder(tmp_path / "out") as folder:
        folder.take(tmp_path / "server", [], whole=True)
    infer(tmp_path / "out", 2)
    assert results_in(tmp_path / "out/previous") == wanted
