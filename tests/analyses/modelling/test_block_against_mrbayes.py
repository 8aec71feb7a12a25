"""Blocks against MrBayes itself: the same parameters, linked alike, with the same priors and the same likelihood."""

import math
import re
import subprocess

import numpy as np
import pytest

from cladewright.formats.read import read, read_trees
from cladewright.formats.source import load_source
from cladewright.likelihood._live_tree import LiveTree
from cladewright.mcmc._state import State
from cladewright.phylo.taxa import match_taxa
from tests.analyses.modelling.blocks import BINARY, DNA, GENES, MIXED, PROTEIN, RESTRICTION, block, design_of
from tests.support import find_program

AMINO_ACIDS = "Ala Arg Asn Asp Cys Gln Glu Gly His Ile Leu Lys Met Phe Pro Ser Thr Trp Tyr Val"
LETTERS = dict(zip(AMINO_ACIDS.split(), "ARNDCQEGHILKMFPSTWYV", strict=True))
HALVES = "partition halves = 2: 1-30, 31-.; set partition = halves;"
CASES = {
    "defaults": (DNA, ""),
    "short words": (DNA, "ls ns=6 r=inv; prs shapep=e(2) brl=unc:e(5);"),
    "one weight": (DNA, "lset nst=6; prset revmatpr=dirichlet(3) statefreqpr=dirichlet(10);"),
    "many weights": (DNA, "lset nst=6; prset revmatpr=dirichlet(1,4,1,1,4,1) statefreqpr=dirichlet(4,3,2,1);"),
    "kappa": (DNA, "lset nst=2 rates=gamma; prset tratiopr=beta(4,2) shapepr=uniform(0.00001,20);"),
    "fixed": (
        DNA,
        "lset nst=6 rates=invgamma ngammacat=6; prset revmatpr=fixed(1,4,1,2,4,1) shapepr=fixed(0.7) "
        "pinvarpr=fixed(0.2) statefreqpr=fixed(0.1,0.2,0.3,0.4);",
    ),
    "two exponentials": (DNA, "prset brlenspr = unconstrained : twoexp(50, 8);"),
    "uniform lengths": (DNA, "prset brlenspr=unconstrained:uniform(0.000001,10);"),
    "replaced": (DNA, "lset nst=mixed rates=adgamma; prset brlenspr=clock:uniform; lset nst=2 rates=equal; "
                 "prset brlenspr=unconstrained:exp(10);"),
    "idle": (DNA, "constraint one = 1 2; lset omegavar=ny98 coding=variable; ctype ordered: all; "
             "prset clockvarpr=igr omegapr=fixed(1) shapepr=uniform(1,2) popsizepr=fixed(1); unlink brlens=(all);"),
    "any case": (DNA, "taxset Two = betula 3; delete TWO ALNUS; restore corylus BETULA; exclude 1-30\\3;"),
    "linked": (GENES, "lset nst=6 rates=invgamma;"),
    "unlinked": (GENES, "lset nst=2 rates=invgamma; unlink tratio=(all) shape=(1,2) pinvar=(3) statefreq=(2-3);"),
    "relinked": (GENES, "lset rates=gamma; unlink shape=(all); link shape=(1,2); link shape=(2,3) statefreq=(1,3);"),
    "categories": (GENES, "lset rates=invgamma; lset applyto=(1) ngammacat=5;"),
    "typed defaults": (
        GENES,
        "lset nst=6 rates=invgamma; prset applyto=(1) shapepr=exp(1.0) pinvarpr=uniform(0,1) statefreqpr=dirichlet(4) "
        "revmatpr=dirichlet(1,1,1,1,1,1) brlenspr=unconstrained:gammadir(1,0.1,1,1);",
    ),
    "unequal": (GENES, "lset nst=6 rates=gamma; prset app=(2) shapepr=exp(2) revmatpr=dir(1) statefreqpr=dir(1);"),
    "fixed for one": (GENES, "lset nst=2 rates=gamma; prset applyto=(1) tratiopr=fixed(3) shapepr=fixed(2);"),
    "fixed frequencies first": (GENES, "prset applyto=(1) statefreqpr=fixed(equal);"),
    "fixed frequencies later": (GENES, "prset applyto=(2) statefreqpr=fixed(equal);"),
    "frequencies fixed two ways": (
        GENES,
        "prset applyto=(1) statefreqpr=fixed(equal) applyto=(2) statefreqpr=fixed(0.1,0.2,0.3,0.4);",
    ),
    "frequencies in a chain": (GENES, "prset app=(2) statefreqpr=fixed(equal) app=(3) statefreqpr=dirichlet(8);"),
    "frequencies fixed apart": (GENES, "prset applyto=(1) statefreqpr=fixed(equal); unlink statefreq=(all);"),
    "free rates": (GENES, "prset ratepr=variable; exclude 1-10;"),
    "some free rates": (GENES, "prset applyto=(3,1) ratepr=dirichlet(2,5);"),
    "new partition": (GENES, f"lset nst=6; prset brlenspr=unconstrained:exp(3); delete 1; exclude 5; {HALVES}"),
    "partition by number": (GENES, f"{HALVES} set partition=1; unlink statefreq=(all);"),
    "new species": (GENES, "lset nst=6; speciespartition s = A: 1-3, B: 4, C: 5, D: 6; set speciespartition=s;"),
    "mixed": (MIXED, "lset nst=2 rates=invgamma; lset applyto=(4) rates=gamma; lset applyto=(4) rates=propinv;"),
    "mixed and linked": (MIXED, "lset rates=gamma; link shape=(all); prset ratepr=variable statefreqpr=dirichlet(8);"),
    "mixed and unlinked": (MIXED, "lset applyto=(2,5) nst=6; lset coding=all; unlink statefreq=(all) revmat=(all);"),
    "matrices": (PROTEIN, f"{HALVES} prset app=(1) aamodelpr=fixed(jones) app=(2) aamodelpr=fixed(wag);"),
    "matrix and frequencies": (PROTEIN, "prset aamodelpr=fixed(lg) statefreqpr=fixed(equal);"),
    "equal input": (PROTEIN, "prset aamodelpr=fixed(equalin) statefreqpr=dirichlet(40);"),
    "two ordered states": (BINARY, "ctype ordered: all; lset rates=gamma; prset symdirihyperpr=fixed(infinity);"),
    "restriction as Mk": (RESTRICTION, "prset statefreqpr=fixed(equal); lset coding=variable;"),
}  # fmt: skip


def mrbayes(text, folder):
    """Return the columns and the trees that a short run samples."""
    if (program := find_program("CLADEWRIGHT_MRBAYES", "mb")) is None:
        pytest.skip("mb is not on PATH")
    run = "set autoclose=yes nowarn=yes seed=1 swapseed=1 precision=12 usebeagle=no;"
    run += "mcmc ngen=3000 samplefreq=500 nruns=1 nchains=1;"
    (folder / "x.nex").write_text(text + block(run))
    done = subprocess.run([program, "x.nex"], cwd=folder, capture_output=True, text=True, input="", check=False)
    assert "Error" not in done.stdout, done.stdout
    return read(load_source(folder / "x.nex.p"))[0].columns, read_trees(load_source(folder / "x.nex.t"))[0]


def in_our_words(name, subsets):
    name = name.replace("{all}", "{" + ",".join(map(str, range(1, subsets + 1))) + "}")
    return re.sub(r"(?<=pi\()\w{3}", lambda found: LETTERS[found[0]], name)


def values_at(layout, columns, row):
    values = list(layout.values)
    for parameter in layout.parameters:
        own = np.array([columns[name][row] for name in parameter.names]) / (parameter.factors or 1)
        values[parameter.start : parameter.start + parameter.size] = [*own, 1 - own.sum()][: parameter.size]
    return values


def log_prior(target, state, values):
    """MrBayes gives the density of kappa / (1 + kappa), which is ours times (1 + kappa)^2."""
    total = state.log_tree_prior
    for each, x in zip(target.densities, values, strict=True):
        if x > 0:
            total += each.power * math.log(x) - each.rate * x - max(each.tail - 2, 0) * math.log1p(x)
    return total


@pytest.mark.parametrize("name", CASES)
def test_the_block_sets_up_the_posterior_that_mrbayes_samples(name, tmp_path):
    text = CASES[name][0] + block(CASES[name][1] or "set autoclose=yes;")
    columns, trees = mrbayes(text, tmp_path)
    target = design_of(text).target
    columns = {in_our_words(key, target.layout.subsets): column for key, column in columns.items()}
    sampled = {key for key, column in columns.items() if np.ptp(column) > 0 and not re.match("Gen|Ln|TL", key)}
    assert sampled == {key for parameter in target.layout.parameters for key in parameter.names}

    trees = trees.reordered(target.taxa, match_taxa(trees.taxa, target.taxa, file="theirs", other="ours"))
    likelihoods, priors = [], []
    for row in range(len(trees)):
        values = values_at(target.layout, columns, row)
        state = State(target, LiveTree.from_tree(trees.tree(row)), values, 8)
        state.evaluate()
        likelihoods.append(state.log_likelihood)
        priors.append(log_prior(target, state, values))
    # MrBayes computes in single precision, and has its amino-acid matrices to fewer digits.
    assert likelihoods == pytest.approx(columns["LnL"], abs=0.02)
    # The two programs leave out different constants.
    assert np.diff(priors) == pytest.approx(np.diff(columns["LnPr"]), abs=1e-3)
