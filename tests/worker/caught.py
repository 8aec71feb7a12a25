"""Real jobs that are held in mid-slice, and the results that they must reach all the same."""

import shutil
from functools import cache

from sqlalchemy import select

from cladewright.analyses.local.job import Job
from cladewright_backend.store import models
from tests.backend.harness import ALIGNMENT, LOCI, wait_for

TAXA = [line.split()[0] for line in LOCI.read_text().splitlines() if len(line) > 1000][:6]
# Each job has more than one round, so that it has a slice to hold even if its first turn is long.
JOBS = {
    "infer": (ALIGNMENT, {"seed": 3, "model": "HKY+G4", "topology_prior": "polytomy:1", "precision": 0.01}),
    "concord": (LOCI, {"seed": 4, "model": "JC", "locus_trees": 100, "sweeps": 2000, "taxa": TAXA}),
}


@cache
def undisturbed(kind):
    path, config = JOBS[kind]
    return Job(kind, [path], config).run().result.model_dump(mode="json")


class Caught:
    """Jobs of which one slice each is done but not yet committed."""

    def __init__(self, parts, kinds=tuple(JOBS)):
        self.parts = parts
        parts.gate.mkdir(exist_ok=True)
        self.jobs = {kind: parts.api.submit(kind, JOBS[kind][0], **JOBS[kind][1]) for kind in kinds}
        wait_for(lambda: all((parts.gate / job).exists() for job in self.jobs.values()))

    def leases(self):
        with self.parts.database.read() as session:
            leased = select(models.Task.token).where(models.Task.job_id.in_(self.jobs.values()))
            return list(filter(None, session.scalars(leased)))

    def release(self):
        shutil.rmtree(self.parts.gate, ignore_errors=True)

    def check(self):
        self.release()
        for kind, job in self.jobs.items():
            assert self.parts.api.result(job) == undisturbed(kind), kind
