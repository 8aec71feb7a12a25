"""What a mrbayes block may ask for: what is harmless, what is refused, and what overrides a refusal."""

import pytest

from cladewright.analyses.infer import InferConfig
from cladewright.analyses.local.job import Job
from cladewright.analyses.modelling.mrbayes_lists import Selection
from cladewright.errors import InputError
from cladewright.formats.read import read_alignment
from cladewright.formats.source import Source, load_source
from tests.analyses.modelling.blocks import (
    BINARY,
    DNA,
    GENES,
    MIXED,
    PROTEIN,
    RESTRICTION,
    THREE_STATES,
    about_the_block,
    block,
    design_of,
    matrix,
    models_of,
    sources,
)

# The data, the commands, and the model that runs if they are skipped.
UNSUPPORTED = [
    (DNA, "lset nst=mixed", "GTR"),
    (DNA, "lset nucmodel=codon", "F81"),
    (DNA, "lset nucmodel=doublet", "F81"),
    (DNA, "lset nucmodel=protein", "F81"),
    (DNA, "lset covarion=yes", "F81"),
    (DNA, "lset parsmodel=yes", "F81"),
    (DNA, "lset rates=adgamma", "F81+G4"),
    (DNA, "lset rates=lnorm", "F81+G4"),
    (DNA, "lset rates=kmixture", "F81+G4"),
    (DNA, "lset rates=gamma; lset ngammacat=18", "F81+G16"),
    (DNA, "prset statefreqpr=fixed(empirical)", "F81"),
    (DNA, "lset rates=gamma; prset shapepr=uniform(0.05,50)", "F81+G4"),
    (DNA, "lset rates=propinv; prset pinvarpr=uniform(0,0.8)", "F81+I"),
    (DNA, "prset brlenspr=clock:birthdeath", "F81"),
    (DNA, "prset brlenspr=fixed(mine)", "F81"),
    (DNA, "prset brlenspr=unconstrained:gammadir(1,1,0.7,1)", "F81"),
    (DNA, "prset brlenspr=unconstrained:invgamdir(3,2,1,1)", "F81"),
    (DNA, "prset brlenspr=unconstrained:uniform(0.0001,100)", "F81"),
    (DNA, "prset topologypr=speciestree", "F81"),
    (DNA, "prset topologypr=fixed(mine)", "F81"),
    (DNA, "constraint one = 1 2; prset topologypr=constraints(one)", "F81"),
    (GENES, "unlink topology", "F81"),
    (GENES, "unlink brlens", "F81"),
    (GENES, "prset ratepr=variable; unlink ratemultiplier", "F81"),
    (PROTEIN, "prset aamodelpr=mixed", "LG"),
    (PROTEIN, "prset aamodelpr=fixed(mtrev)", "LG"),
    (PROTEIN, "prset aamodelpr=fixed(gtr)", "LG+F"),
    (BINARY, "lset coding=informative", "MK+OWN+ASC"),
    (BINARY, "lset coding=nosingletons", "MK+OWN+ASC"),
    (BINARY, "prset symdirihyperpr=exp(1)", "MK+OWN+ASC"),
    (BINARY, "prset symdirihyperpr=fixed(2)", "MK+OWN+ASC"),
    (BINARY, "ctype irreversible: 2", "MK+OWN+ASC"),
    (THREE_STATES, "ctype ordered: 1-3", "MK+OWN+ASC"),
]


@pytest.mark.parametrize(("data", "commands", "nearest"), UNSUPPORTED, ids=[case[1] for case in UNSUPPORTED])
def test_what_would_change_the_posterior_is_refused_unless_it_is_to_be_skipped(data, commands, nearest):
    text = data + block(commands + ("=(all);" if "unlink" in commands else ";"))
    named = commands.rpartition("; ")[2].partition(": ")[0]
    with pytest.raises(InputError) as caught:
        design_of(text)
    assert f"“{named}”" in caught.value.problem
    assert "--mrbayes-unsupported skip" in caught.value.remedy
    design = design_of(text, mrbayes_unsupported="skip")
    assert set(models_of(design)) == {nearest}
    [warning] = about_the_block(design)
    assert f" for “{named}”" in warning


@pytest.mark.parametrize(
    ("commands", "cause"),
    [
        ("lest nst=6;", "“lest nst=6” .*no such command, but it has lset"),
        ("lset rates=gama;", "rates=gama.*but it has gamma"),
        ("lset nts=6;", "nts=6.*no such option"),
        ("lset n=6;", "n could be nucmodel or nst"),
        ("lset nst=6 lset rates=gamma;", "semicolon"),
        ("lset ngammacat=2.5;", "whole number"),
        ("set partiton=genes;", "but it has partition"),
        ("mcmc dta=no;", "but it has data"),
        ("mcmc ngen=many;", "takes a number"),
        ("unlink statefreqs=(all);", "but it has statefreq"),
        ("lset applyto=(2-.) nst=6;", "misreads a dot"),
        ("lset applyto=(4) nst=6;", "subset 4, but its partition has 3"),
        ("prset shapepr=exp(0);", "numbers must be from"),
        ("prset shapepr=exp(nan);", "numbers must be from"),
        ("prset revmatpr=dirichlet(1,2);", "1 or 6 numbers"),
        ("prset statefreqpr=fixed(1,2,3,4);", "sum to 1"),
        ("prset ratepr=dirichlet(2);", "3 numbers"),
        ("prset brlenspr=unconstrained;", "no such prior"),
        ("ctype orderd: 1;", "but it has ordered"),
        ("exclude a; mcmc; charset a = 1-5;", "defined twice"),
        ("set partition=codon;", "unknown partition.*default, genes"),
        ("partition some = 2: a, b; set partition=some;", "leaves out 60 of the sites"),
        ("execute more.nex;", "more.nex.*not opened"),
        ("prset applyto=(1) brlenspr=unconstrained:exp(5);", "for only some subsets"),
        ("propset Slider(Pi{all})$prob=0 Dirichlet(Pi{all})$prob=0;", "propset"),
        ("propset etbr$pr=0 ExtSPR(Tau{all},V{all})$prob=0 nni$prob=0.0 parsspr$prob=0;", "propset"),
    ],
)
def test_a_command_that_cannot_be_obeyed_is_named_with_the_cause(commands, cause):
    with pytest.raises(InputError, match=cause):
        design_of(GENES + block(commands))


@pytest.mark.parametrize(
    "commands",
    [
        "set autoclose=yes nowarn=yes usebeagle=yes beaglesse=yes seed=3; log start filename=a.log replace;",
        "mcmcp ng=1e6 nr=4 nch=1 temp=0.2 savebrlens=yes filename=out/a-b.nex;",
        "mcmc data=yes; sump burnin=5; sumt; quit;",
        "showmodel; report siterates=yes; startvals tau=mine; propset etbr$pr=0 pspr$pr=15; databreaks 30; pairs 1:2;",
        "constraint one = 1 2; calibrate one = fixed(3); prset nodeagepr=calibrated treeagepr=gamma(1,1);",
        "prset shapepr=uniform(0.1,50) pinvarpr=uniform(0,0.5) aamodelpr=mixed omegapr=fixed(1); lset omegavar=m3;",
        "lset nucmodel=codon covarion=yes; lset nucmodel=4by4 covarion=no; mcmcp data=no; mcmc data=yes;",
        "lset nst=mixed; prset brlenspr=clock:uniform; unlink topology=(all); set partition=genes;",
        "unlink brlens=(all); link brlens=(all); lset applyto=(3) nst=mixed; exclude c; mcmc; mcmc append=yes;",
    ],
)
def test_what_leaves_the_posterior_alone_passes_without_a_word(commands):
    design = design_of(GENES + block(commands))
    assert (set(models_of(design)), design.branch_prior, design.warnings) == ({"F81"}, "gammadir", [])
    assert design.target.layout.parts


def test_an_ordering_counts_only_for_characters_in_use_that_have_three_states():
    for commands in ("ctype ordered: 2-.;", "ctype ord: all; exclude 1;", "ctype ordered: 1; ctype unordered: 1;"):
        assert not about_the_block(design_of(THREE_STATES + block(commands)))


def test_one_refusal_names_every_cause_and_the_options_that_replace_them():
    with pytest.raises(InputError, match=r"nst=mixed.*clock:uniform.*with --model and --branch-prior"):
        design_of(DNA + block("lset nst=mixed; prset brlenspr=clock:uniform;"))


@pytest.mark.parametrize(
    ("commands", "enough", "too_little"),
    [
        ("lset nst=mixed;", {"model": "HKY"}, {"subset_model": "a=HKY"}),
        ("lset applyto=(2) nucmodel=codon;", {"subset_model": "b=HKY"}, {"subset_model": "a=HKY"}),
        ("prset brlenspr=clock:uniform;", {"branch_prior": "exp:0.1"}, {"model": "HKY", "internal_prior": "exp:0.1"}),
        ("lset rates=gamma; prset shapepr=uniform(1,2);", {"shape_prior": "exp:1"}, {"model": "HKY+G4"}),
    ],
)
def test_an_option_overrides_the_very_setting_that_it_replaces(commands, enough, too_little):
    [warning] = about_the_block(design_of(GENES + block(commands), **enough))
    assert warning.startswith("The options replace")
    with pytest.raises(InputError, match="does not offer"):
        design_of(GENES + block(commands), **too_little)


def test_models_from_options_are_linked_by_the_same_rules():
    design = design_of(MIXED + block("lset rates=gamma;"), model="HKY+G4", subset_model="RNA=HKY+G5")
    assert [subset.name for subset in design.subsets] == ["DNA1", "RNA", "protein", "morphology", "DNA2"]
    shapes = [each.label for each in design.target.layout.parameters if each.role == "shape"]
    assert shapes == ["{1,5}", "{2}", "{3}", "{4}"]


def test_frequencies_that_mrbayes_takes_from_another_subset_are_warned_of():
    design = design_of(GENES + block("prset applyto=(2) statefreqpr=fixed(equal);"))
    assert models_of(design) == ["F81"] * 3
    assert "b must follow the statefreqpr of an earlier subset" in design.warnings[0]


def test_a_rate_that_is_the_only_variable_one_is_not_sampled():
    design = design_of(GENES + block("prset applyto=(2) ratepr=variable;"))
    assert [each.role for each in design.target.layout.parameters] == ["frequencies"]
    assert "only the rate of b vary" in design.warnings[0]
    assert not design_of(DNA + block("prset ratepr=variable;")).warnings


def test_a_coding_that_mrbayes_shows_and_does_not_use_is_kept_and_warned_of():
    halves = BINARY + block("partition halves = 2: 1-15, 16-.; set partition=halves;")
    design = design_of(halves + block("lset applyto=(1) coding=variable; lset applyto=(2) coding=variable;"))
    assert models_of(design) == ["MK+OWN+ASC"] * 2
    assert "characters of 1 are conditioned" in design.warnings[0]
    assert not about_the_block(design_of(halves + block("lset applyto=(1,2) coding=variable;")))


@pytest.mark.parametrize("end", ["mcmc", "ss", "quit"])
def test_the_first_run_counts_and_later_settings_are_named(end):
    design = design_of(DNA + block(f"lset nst=2; {end}; lset nst=mixed; delete 1; mcmc data=no;"))
    assert (models_of(design), len(design.target.taxa)) == (["HKY"], 6)
    assert design.target.layout.parts
    assert "“lset nst=mixed”, “delete 1”, “mcmc data=no”" in design.warnings[-1]
    assert ("marginal likelihood" in design.warnings[0]) == (end == "ss")


def test_a_run_without_data_samples_the_prior_and_is_recorded_so():
    job = Job("infer", sources(DNA + block("mcmcp data=no; mcmc;")), {"mrbayes_block": True, "generations": 200})
    result = job.run().result
    assert result.provenance.config["prior_only"]
    assert any("data=no" in warning for warning in result.warnings)
    assert not design_of(DNA + block("mcmc da=n;")).target.layout.parts


def test_restriction_sites_never_get_mk_in_silence():
    text = RESTRICTION + block("lset rates=gamma;")
    with pytest.raises(InputError, match="datatype=restriction"):
        design_of(text)
    assert "Restriction sites are read as morphology" in design_of(text, mrbayes_block=False).warnings[0]
    assert models_of(design_of(text, model="MK2")) == ["MK2"]
    both = MIXED.replace("standard:111-140", "standard:111-120,restriction:121-140") + block("lset rates=gamma;")
    design = design_of(both, mrbayes_unsupported="skip")
    assert [subset.name for subset in design.subsets][3:5] == ["morphology", "restriction"]
    assert {"{4}", "{5}"} <= {each.label for each in design.target.layout.parameters if each.role == "shape"}


RUN = "#NEXUS\n" + block(
    "set autoclose=yes; execute ../in/Data.nex; partition two = 2: a b, c; set partition=two; "
    "lset applyto=(2) nst=2; mcmc;"
)


def test_a_block_in_its_own_file_goes_on_from_the_file_that_it_executes():
    design = design_of(GENES, RUN)
    assert ([len(subset.sites) for subset in design.subsets], models_of(design)) == ([60, 60], ["F81", "HKY"])
    assert not design.warnings
    assert "set, lset settings are not used" in design_of(GENES, RUN, mrbayes_block=False).warnings[0]
    assert "data.nex is used in its place" in design_of(GENES, RUN.replace("Data", "old")).warnings[0]
    with pytest.raises(InputError, match=r"after the mcmc in data\.nex"):
        design_of(GENES + block("mcmc;"), RUN)


def test_a_second_file_needs_no_sets_and_may_be_executed_by_the_first():
    model = "#NEXUS\n" + block("lset nst=6 rates=gamma;")
    assert models_of(design_of(DNA, model)) == ["GTR+G4"]
    assert models_of(design_of(DNA + block("execute run.nex; lset nst=2; mcmc;"), model)) == ["HKY+G4"]
    unused = design_of(GENES, model, mrbayes_block=False)
    assert (len(unused.subsets), len(about_the_block(unused))) == (1, 1)


def test_a_block_alone_says_which_files_to_give_and_opens_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "there.nex").write_text(DNA)
    with pytest.raises(InputError, match=r"Give “there\.nex” first and this file after it"):
        design_of("#NEXUS\n" + block("execute there.nex; lset nst=6;"))


def test_an_audit_takes_a_block_in_its_own_file():
    analysis = Job("audit", sources(GENES, RUN), {"mrbayes_block": True}).analysis
    assert [record.name for record in analysis.provenance.inputs] == ["data.nex", "run.nex"]


def test_the_public_files_run_or_are_refused(shared):
    def design(*names):
        return InferConfig(mrbayes_block=True).read_design([load_source(shared / name) for name in names])

    assert models_of(design("data/other-types/cynmix.nex")) == ["MK+OWN+ASC", "F81"]
    assert models_of(design("data/seed-studies/savolainen357.nex")) == ["GTR+G4", "GTR+G4"]
    assert models_of(design("cases/base_dna.fasta", "cases/block_in_own_file_a.nex")) == ["F81", "HKY+I"]
    for name, cause in (("seed-studies/bglobin", "nucmodel=codon"), ("large/sceloporus123", "gammadir")):
        with pytest.raises(InputError, match=cause):
            design(f"data/{name}.nex")


def test_a_list_of_taxa_may_have_a_step():
    selection = Selection(read_alignment(Source("a.nex", matrix(("dna", 20)).encode()))[0])
    selection.obey("delete", "1-5\\4", "a.nex")
    assert selection.alignment().taxa == ("Betula", "Corylus", "Fagus", "Quercus")
