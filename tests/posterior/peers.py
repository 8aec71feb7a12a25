"""Running MrBayes' `sumt` on given trees."""

import subprocess
from dataclasses import replace

import numpy as np

from cladewright.formats.nexus_trees import write_trees
from cladewright.phylo.taxa import match_taxa
from cladewright.phylo.tree import NO_NODE


def write_runs(runs, folder):
    """Write runs of binary trees as `runs.runK.t`, with a three-way root, and the matrix that `sumt` needs."""
    taxa = runs[0].taxa
    for number, run in enumerate(runs, 1):
        run = _unrooted(run.reordered(taxa, match_taxa(run.taxa, taxa, file="a run", other="the first")))
        (folder / f"runs.run{number}.t").write_text(write_trees(replace(run, generations=np.arange(len(run)))))
    matrix = "".join(f"{name} A\n" for name in taxa)
    head = f"#NEXUS\nbegin data;\ndimensions ntax={len(taxa)} nchar=1;\nformat datatype=dna;\nmatrix\n"
    (folder / "matrix.nex").write_text(f"{head}{matrix};\nend;\n")


def sumt_commands(n_runs, burnin):
    cut = f"burninfrac={burnin}" if burnin else "relburnin=no burnin=0"
    sumt = f"sumt filename=runs nruns={n_runs} {cut};"
    return f"set autoclose=yes nowarn=yes;\nexecute matrix.nex;\n{sumt}\nquit;\n"


def sumt(program, n_runs, folder):
    """Return the log. The tables and the consensus are left in the folder."""
    commands = sumt_commands(n_runs, 0.25)
    return subprocess.run([program], input=commands, text=True, cwd=folder, capture_output=True, check=True).stdout


def _unrooted(run):
    """Join the two edges at each two-way root, whose last child becomes the root."""
    if run.parents.shape[1] < 2 * len(run.taxa) - 1 or (run.parents[:, -2] == NO_NODE).all():
        return run
    parents, lengths, last = run.parents.copy(), run.lengths.copy(), run.parents.shape[1] - 2
    rows, others = np.nonzero(parents[:, :last] == last + 1)
    parents[rows, others] = last
    lengths[rows, others] += lengths[rows, last]
    parents[:, last], lengths[:, last] = NO_NODE, np.nan
    return replace(run, parents=parents[:, :-1], lengths=lengths[:, :-1], rooted=False)
