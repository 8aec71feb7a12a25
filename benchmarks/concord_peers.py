"""Running MrBayes, mbsum and BUCKy for the benchmark of `concord`. Their runs are long, so they are cached."""

import json
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cladewright.formats.fasta import write_fasta
from cladewright.phylo.alignment import Alignment
from tests.support import find_program

CACHE = Path(os.environ.get("CLADEWRIGHT_PEER_CACHE", Path.home() / ".cache" / "cladewright-peers")) / "concord"
BUCKY = find_program("CLADEWRIGHT_BUCKY", "bucky")
MBSUM = find_program("CLADEWRIGHT_MBSUM", "mbsum")
MRBAYES = find_program("CLADEWRIGHT_MRBAYES", "mb")
SAMPLE_INTERVAL = 25

# One chain a run: on eight taxa, heated chains cost four times as much and find nothing more.
_COMMANDS = """#NEXUS
begin data;
dimensions ntax={taxa} nchar={sites};
format datatype=dna gap=- missing=?;
matrix
{matrix}
;
end;
begin mrbayes;
set autoclose=yes nowarn=yes seed={seed} swapseed={seed};
set usebeagle=yes beagledevice=cpu beagleprecision=double beaglesse=yes beaglescaling=dynamic;
lset nst=6 rates=gamma;
mcmc nruns=2 nchains=1 ngen={generations} samplefreq={interval} printfreq={generations} mcmcdiagn=no checkpoint=no;
end;
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    """Of CPU."""
    megabytes: float


def measure(command, folder=None):
    """Run a command to its end, and return its CPU time and peak memory."""
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command[0]} failed: {log.read()[-2000:].decode(errors='replace')}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def cached(name, make):
    path = CACHE / f"{name}.json"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(make()))
    return json.loads(path.read_text())


def run_bucky(files, seed):
    """Return BUCKy's cost with its defaults, and each split's factor, by the names on the side of the first taxon."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "files").write_text("".join(f"{file}\n" for file in files))
        cost = measure([BUCKY, "-i", "files", "-o", "out", "-s1", 1000 + seed, "-s2", 5000 + 7 * seed], folder)
        text = Path(folder, "out.concordance").read_text()
    names = dict(re.findall(r"^ *(\d+) (\w+)[,;]$", text, re.M))
    counts = re.findall(r"^\{([\d,]+)\|[\d,]+\}\n#Genes.*?= *([\d.]+) \(number of loci\)", text, re.M | re.S)
    factors = {",".join(sorted(names[i] for i in side.split(","))): float(loci) / len(files) for side, loci in counts}
    return {"seconds": cost.seconds, "megabytes": cost.megabytes, "factors": factors}


def run_mrbayes(alignment, name, generations):
    """Return the CPU time of MrBayes and mbsum on one charset, and mbsum's summary of both runs and of each."""
    sites = alignment.charsets[name]
    fasta = write_fasta(Alignment(alignment.taxa, alignment.states[:, sites], alignment.site_types[sites]))
    rows = [record.split() for record in fasta.split(">")[1:]]
    matrix = "\n".join(f"{row[0]} {''.join(row[1:])}" for row in rows)
    values = {"taxa": len(rows), "sites": len(sites), "matrix": matrix, "seed": int(np.min(sites)) + 1}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "g.nex").write_text(_COMMANDS.format(generations=generations, interval=SAMPLE_INTERVAL, **values))
        # A tenth is burn-in enough here, and wastes less than MrBayes' quarter.
        mbsum = [MBSUM, "-n", generations // SAMPLE_INTERVAL // 10, "-o"]
        seconds = measure([MRBAYES, "g.nex"], folder).seconds
        seconds += measure([*mbsum, "both.in", "g.nex.run1.t", "g.nex.run2.t"], folder).seconds
        for run in (1, 2):
            measure([*mbsum, f"{run}.in", f"g.nex.run{run}.t"], folder)
        both, *runs = (Path(folder, f"{part}.in").read_text() for part in ("both", 1, 2))
    return {"seconds": seconds, "both": both, "runs": runs}
