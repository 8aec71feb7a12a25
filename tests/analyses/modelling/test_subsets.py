"""Partitions, and the settings of a mrbayes block."""

import pytest

from cladewright.analyses.infer import InferConfig
from cladewright.analyses.local.job import Job
from cladewright.errors import InputError
from cladewright.formats.source import Source
from cladewright_frontend.report import render_report
from tests.likelihood.mixed import mixed_alignment

MATRIX = """#NEXUS
begin data; dimensions ntax=6 nchar=16; format datatype=mixed(standard:1-4,dna:5-16);
matrix
a 0010ACGTACGTACGT
b 0011ACGTACGTACGA
c 1021ACGAACGTTCGA
d 1120ACGAACCTTCGA
e 1100TCGAACCTTCGA
'f g' 1101TCGAACCTTCGC
;
end;
begin mrbayes;
charset shape = 1-4; charset one = 5-10; charset two = 11-16;
partition genes = 3: shape, one, two;
%s
end;
"""


def infer(block="", *more, **options):
    sources = [Source("data.nex", (MATRIX % block).encode()), *more]
    return Job("infer", sources, {"generations": 200, "seed": 1, **options}).run().result


def described(result):
    return [(subset.name, subset.sites, subset.model) for subset in result.subsets]


def test_a_mixed_matrix_is_divided_by_type_and_each_gets_its_default():
    subsets = InferConfig(model="HKY").design(mixed_alignment(), "").subsets
    assert [(each.name, each.model.name) for each in subsets] == [
        ("DNA", "HKY"),
        ("protein", "LG+G4"),
        ("morphology", "MK+OWN+ASC"),
    ]


@pytest.mark.parametrize(
    ("partition", "expected"),
    [
        ("genes", {"shape": 4, "one": 6, "two": 6}),
        ("charsets", {"shape": 4, "one": 6, "two": 6}),
        ("codon", {"pos1": 4, "pos2": 4, "pos3": 4, "rest": 4}),
        ("two:codon", {"two_pos1": 2, "two_pos2": 2, "two_pos3": 2, "rest_morphology": 4, "rest_DNA": 6}),
    ],
)
def test_every_site_is_in_one_subset(partition, expected):
    assert {name: sites for name, sites, _ in described(infer(partition=partition))} == expected


def test_the_relative_rates_have_a_mean_of_one_over_the_sites():
    result = infer(partition="genes", subset_model=["one=JC", "two=K80"])
    assert sum(result.parameters[f"m{{{i}}}"].mean * sites for i, sites in ((1, 4), (2, 6), (3, 6))) == pytest.approx(
        16
    )
    assert "kappa{3}" in result.parameters
    assert "MK+OWN+ASC" in render_report(result.model_dump(mode="json"))


def test_a_partition_file_brings_its_models():
    result = infer("", Source("parts.txt", b"MULTI, m = 1-4\nHKY+G, x = 5-16\\3\nDNA, y = 6-16\\3, 7-16\\3\n"))
    assert described(result) == [("m", 4, "MK+OWN+ASC"), ("x", 4, "HKY+G"), ("y", 8, "GTR+G4")]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"partition": "exons"}, "no partition or charset 'exons'.*genes"),
        ({"partition": "one,one"}, "Site 5 is in both"),
        ({"partition": "shape:codon"}, "Only DNA"),
        ({"model": "LG"}, "for protein"),
        ({"subset_model": "three=JC"}, "names no subset"),
        ({"subset_model": "DNA=MK"}, "is DNA"),
        ({"subset_model": "DNA=NCM"}, "every subset"),
        ({"subset_rates": "fixed:1,2,3"}, "2 subsets"),
        ({"model": "MK2"}, "the data have 3"),
        ({"internal_prior": "exp:0.01", "branch_prior": "gammadir"}, "all edges together"),
        ({"mrbayes_block": True, "partition": "genes"}, "own partition"),
    ],
)
def test_a_model_that_does_not_fit_is_explained(options, cause):
    with pytest.raises(InputError, match=cause):
        infer(**options)


BLOCK = """
set autoclose=yes partition=genes;
lset app=(1) rates=gamma;
lset applyto=(2,3) nst=6 rates=invgamma ngammacat=5;
lset applyto=(3) nst=2;
unlink statefreq=(all) shape=(2,3);
prset applyto=(all) ratepr=variable brlenspr=unconstrained:twoexp(100,10);
prset applyto=(3) statefreqpr=fixed(equal) shapepr=exponential(2);
outgroup 'f g'; exclude 5 two; include 12-.; delete 1;
mcmc ngen=1000;
"""


def test_a_mrbayes_block_is_honoured_on_request():
    result = infer(BLOCK, mrbayes_block=True)
    assert described(result) == [
        ("shape", 4, "MK+OWN+ASC+G4"),
        ("one", 5, "GTR+I+G5"),
        ("two", 5, "HKY+F{0.25,0.25,0.25,0.25}+I+G5"),
    ]
    assert {"pinvar{2,3}", "alpha{1}", "alpha{2}", "alpha{3}", "kappa{3}", "pi(A){2}", "m{1}"} <= set(result.parameters)
    assert (result.branch_prior, result.internal_prior) == ("exp:0.1", "exp:0.01")
    assert "a" not in result.taxa
    assert result.rooting == "outgroup"
    assert not any("mrbayes" in warning for warning in result.warnings)


def test_options_win_over_the_block():
    result = infer(BLOCK, mrbayes_block=True, model="JC", branch_prior="exp:1", subset_rates="equal")
    assert [model for _, _, model in described(result)] == ["MK+OWN+ASC+G4", "JC", "JC"]
    assert result.branch_prior == "exp:1"
    assert "m{1}" not in result.parameters


def test_a_block_that_is_not_asked_for_is_mentioned():
    assert any("set, lset, unlink, prset, outgroup, exclude" in warning for warning in infer(BLOCK).warnings)
    assert not any("mrbayes" in warning for warning in infer("mcmc ngen=1000;").warnings)


def test_a_prior_that_is_given_wins_over_the_block_even_if_it_is_the_default():
    block = "lset rates=gamma; prset shapepr=uniform(0,0.01);"
    assert infer(block, mrbayes_block=True).parameters["alpha{2}"].high <= 0.01
    assert infer(block, mrbayes_block=True, shape_prior="exp:1").parameters["alpha{2}"].low > 0.01


def test_a_setting_that_suits_only_some_subsets_leaves_the_others_alone():
    result = infer("lset coding=variable rates=propinv; prset statefreqpr=fixed(equal);", mrbayes_block=True)
    assert [model for _, _, model in described(result)] == ["MK+OWN+ASC", "F81+F{0.25,0.25,0.25,0.25}+I"]
    assert not any("mrbayes" in warning for warning in result.warnings)


def test_an_unknown_model_in_a_partition_file_needs_one_of_its_own_type_in_its_place():
    parts = Source("parts.txt", b"ORDERED, m = 1-4\nDNA, x = 5-16\n")
    with pytest.raises(InputError, match=r"subset m.*ORDERED"):
        infer("", parts, model="JC")
    assert described(infer("", parts, model="MK"))[0] == ("m", 4, "MK")


@pytest.mark.parametrize("kind", ["infer", "audit", "sensitivity"])
def test_a_blocks_outgroup_of_every_taxon_is_refused_before_anything_is_sampled(kind):
    source = Source("block.nex", (MATRIX % "outgroup 1-4; delete 5 6; prset brlenspr=unconstrained:exp(10);").encode())
    with pytest.raises(InputError, match="holds every taxon"):
        Job(kind, [source], {"mrbayes_block": True})
    assert Job(kind, [source], {"mrbayes_block": True, "midpoint": True}).analysis.kind == kind
