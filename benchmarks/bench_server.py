"""The same `infer` job from the command line and through the server, which may take at most 10% longer.

Each is timed as its user waits: the command from start to exit, and the server from upload to fetched result.
"""

import json
import statistics
import tempfile
import time
from pathlib import Path

from cladewright_frontend.forms import EXAMPLES
from tests.backend import harness
from tests.support import cladewright, shared_folder

MOST = 1.10
CORES = 2


def run(quick):
    workloads = [(next((EXAMPLES / "alignment").iterdir()), 0.005)]
    if shared := shared_folder():
        workloads += [(shared / "data/seed-studies/ShoupLewis.nex", 0.02)]
        workloads += [] if quick else [(shared / "data/seed-studies/ShoupLewis.nex", 0.003)]
    met = True
    with tempfile.TemporaryDirectory() as name, harness.server("--data-dir", name, f"--workers={CORES}") as api:
        # A server is long-lived, so its workers' first job, which pays for their imports, is not timed.
        _by_server(api, workloads[0][0], 0.05, seed=0)
        print(f"{'alignment':<24}{'precision':>10}{'command s':>11}{'server s':>10}{'ratio':>7}")
        for path, precision in workloads:
            pairs = []
            for seed in range(1, 2 if quick else 4):
                command_seconds, expected = _by_command(path, precision, seed, Path(name) / f"{path.stem}-{seed}")
                server_seconds, result = _by_server(api, path, precision, seed)
                assert result["splits"] == expected["splits"]
                pairs.append((command_seconds, server_seconds))
            command, server = map(statistics.mean, zip(*pairs, strict=True))
            print(f"{path.name:<24}{precision:>10}{command:>11.2f}{server:>10.2f}{server / command:>7.2f}")
            met &= server <= MOST * command
    return met


def _by_command(path, precision, seed, out):
    began = time.perf_counter()
    done = cladewright("infer", path, f"--precision={precision}", f"--seed={seed}", f"--threads={CORES}", "--out", out)
    done.check_returncode()
    return time.perf_counter() - began, json.loads((out / "result.json").read_text())


def _by_server(api, path, precision, seed):
    began = time.perf_counter()
    job = api.submit("infer", path, precision=precision, seed=seed)
    api.until(job, "succeeded", pause=0.1)
    result = api.result(job)
    return time.perf_counter() - began, result
