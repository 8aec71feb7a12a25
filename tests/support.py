"""Helpers that tests, validation and benchmarks share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from cladewright.phylo.tree import NO_NODE, Tree

ROOT = Path(__file__).parents[1]
COMMAND = str(Path(sys.executable).with_name("cladewright"))


def shared_folder():
    folder = Path(os.environ.get("CLADEWRIGHT_TEST_DATA", ROOT.parent / "shared"))
    return folder if (folder / "data").is_dir() else None


def find_program(variable, *names):
    """Return the program that an environment variable names, or the first of `names` on PATH, or None."""
    return os.environ.get(variable) or next(filter(None, map(shutil.which, names)), None)


def cladewright(*arguments, **options):
    """Run the installed command."""
    return subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options)


def random_tree(rng, n_taxa, *, polytomy_chance=0.0, mean_length=0.1):
    """Join random groups until the root has three children or more. Taxa are called t0, t1 and so on."""
    parents = [NO_NODE] * n_taxa
    loose = list(range(n_taxa))
    while len(loose) > 1:
        size = 2
        while size < len(loose) and rng.random() < polytomy_chance:
            size += 1
        for _ in range(len(loose) if len(loose) - size < 2 else size):
            parents[loose.pop(rng.integers(len(loose)))] = len(parents)
        loose.append(len(parents))
        parents.append(NO_NODE)
    lengths = np.append(rng.exponential(mean_length, len(parents) - 1), np.nan)
    return Tree(tuple(f"t{i}" for i in range(n_taxa)), np.array(parents, dtype=np.int32), lengths)
