"""A whole likelihood pass on DS1 under GTR+G4, on every vector path and in BEAGLE; a bare loop; float32's error."""

import os
import time
from functools import partial
from unittest import mock

import numpy as np

from benchmarks import bare_loop, beagle
from cladewright.analyses.infer import InferConfig
from cladewright.formats.read import read_alignment
from cladewright.formats.source import load_source
from cladewright.likelihood._kernel import available_paths, chosen_path
from cladewright.likelihood._live_tree import LiveTree
from cladewright.likelihood._pruning import Likelihood
from cladewright.likelihood.evaluate import FLOAT32, FLOAT64, TOLERANCE, Float32Check, log_likelihood
from cladewright.likelihood.models import parse_model
from cladewright.mcmc.sampler import Sampler
from tests.support import shared_folder

MODEL = "GTR{1,3,0.5,0.8,4,1}+F{0.3,0.2,0.15,0.35}+G4{0.4}"
WANTED_RATIO = 3
ERROR_FILES = [
    "benchmark/DS1.fasta",
    "large/sceloporus123.nex",
    "seed-studies/savolainen357.nex",
    "seed-studies/zilla500_759.nex",
    "seed-studies/rokas2003.nex",
]


def sampled_tree(name):
    """Return a tree from a short chain, so that its lengths are realistic, and the layout."""
    alignment, _ = read_alignment(load_source(shared_folder() / "data" / name))
    target = InferConfig(model=MODEL).target(alignment, name)
    sampler = Sampler.start(target, np.random.SeedSequence(1))
    sampler.run(8 * target.sweep, target.sweep)
    return sampler.state.tree.to_tree(alignment.taxa), target.layout


def best_time(whole_pass, rounds, repeats=200):
    """Return the least CPU seconds of a pass over several rounds, and the log-likelihood."""
    times = []
    for _ in range(rounds):
        began = time.process_time()
        height = whole_pass(repeats=repeats)
        times.append((time.process_time() - began) / repeats)
    return min(times), height


def time_passes(rounds):
    tree, layout = sampled_tree(ERROR_FILES[0])
    patterns = layout.parts[0].patterns
    cells = np.count_nonzero(patterns.weights) * (len(tree.taxa) - 2)
    passes = {}
    for path in available_paths():
        for size in (FLOAT32, FLOAT64):
            with mock.patch.dict(os.environ, CLADEWRIGHT_KERNEL=path):
                likelihood = Likelihood(LiveTree.from_tree(tree), layout.parts, layout.values, size)
            passes[f"{path} float{8 * size}, partials kept"] = likelihood.kept_pass
            passes[f"{path} float{8 * size}, streamed"] = likelihood.whole_pass
    if library := beagle.find_library():
        prepare = partial(beagle.prepare_pass, library, tree=tree, patterns=patterns, model=parse_model(MODEL))
        passes |= {f"BEAGLE {name}": prepare(flags) for name, flags in beagle.KERNELS.items()}

    print(f"{'Kernel':36}{'µs a pass':>10}{'ns a node and pattern':>23}{'log-likelihood':>16}")
    seconds, exact = {}, log_likelihood(tree, layout)
    for name, whole_pass in passes.items():
        seconds[name], height = best_time(whole_pass, rounds)
        print(f"{name:36}{seconds[name] * 1e6:10.1f}{seconds[name] * 1e9 / cells:23.2f}{height:16.4f}")
        assert abs(height - exact) < 0.01, "the kernels must compute the same thing"
    if not library:
        print("BEAGLE was not found: install libhmsbeagle-dev, or set CLADEWRIGHT_BEAGLE.")
        return False
    theirs = min(time for name, time in seconds.items() if name.startswith("BEAGLE"))
    ratio = theirs / seconds[f"{chosen_path()} float32, partials kept"]
    print(f"With partials kept, a pass is {ratio:.1f} times as fast as BEAGLE's best; {WANTED_RATIO} is wanted.")
    return ratio >= WANTED_RATIO


def measure_errors(files):
    print(f"\n{'Error of float32':24}{'log-likelihood':>16}{'its error':>11}{'error of a ratio':>18}  chosen")
    for name in files:
        tree, layout = sampled_tree(name)
        exact, ratio_error = (
            log_likelihood(tree, layout),
            Float32Check(LiveTree.from_tree(tree), layout, layout.values).largest_error(),
        )
        error = abs(log_likelihood(tree, layout, FLOAT32) - exact)
        chosen = "float32" if ratio_error <= TOLERANCE else "float64"
        print(f"{name.split('/')[1]:24}{exact:16.1f}{error:11.1e}{ratio_error:18.1e}  {chosen}")


def run(quick):
    if shared_folder() is None:
        print("The public test data is absent: set CLADEWRIGHT_TEST_DATA.")
        return False
    met = time_passes(3 if quick else 15)
    met &= bare_loop.compare(3 if quick else 15) <= 1.5
    measure_errors(ERROR_FILES[:2] if quick else ERROR_FILES)
    return met
