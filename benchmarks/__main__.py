"""Run the benchmarks: `make bench ARGS="[NAME ...] [--quick]"`. Nothing else should run beside them.

A benchmark is a module `bench_NAME.py` with a function `run(quick)` that prints its figures and returns whether
its targets were met.
"""

import argparse
import sys
from importlib import import_module
from pathlib import Path

names = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
parser = argparse.ArgumentParser(prog="benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; all by default")
parser.add_argument("--quick", action="store_true", help="smaller workloads")
arguments = parser.parse_args()
if unknown := set(arguments.names) - set(names):
    parser.error(f"no benchmark {', '.join(unknown)}")

missed = []
for name in arguments.names or names:
    print(f"\n== {name} ==", flush=True)
    if not import_module(f"benchmarks.bench_{name}").run(arguments.quick):
        missed.append(name)
sys.exit(f"\nTargets missed or not measured: {', '.join(missed)}" if missed else 0)
