"""Other programs' names for models."""

from dataclasses import replace

import pytest

from cladewright import run
from cladewright.errors import InputError
from cladewright.formats.model_labels import names_a_model
from cladewright.likelihood.models import parse_model
from cladewright.likelihood.spellings import DNA_FAMILIES, PROTEIN_NAMES
from tests.analyses.test_score import iqtree_score, write_case

ALIASES = {
    "TrN+I+G": "TN93+I+G4",
    "TRNEF+G": "TNe+G4",
    "TN93ef": "TNe",
    "TPM1uf": "K81u",
    "K81UF+G+X": "K81u+G4",
    "TPM2uf+G4": "TPM2u+G4",
    "TPM3uf": "TPM3u",
    "TIM1ef": "TIMe",
    "TIMEF+I": "TIMe+I",
    "TIM3ef": "TIM3e",
    "TIM1uf": "TIM",
    "TVMef": "TVMe",
    "REV": "GTR",
    "010212": "TPM2u",
    "DNA012314": "TVM",
    "GTR+FO+G4m": "GTR+G4",
    "HKY+FC+G8m+B": "HKY+G8",
    "GTR+FE+IO": "GTR+FQ+I",
    "F81+FU{0.1/0.2/0.3/0.4}+IU{0.2}+G4m{0.5}": "F81+F{0.1/0.2/0.3/0.4}+I{0.2}+G4{0.5}",
    "TIM2+G4m": "TIM2e+G4",
    "TIM2+FO+G4m": "TIM2+G4",
    "TIM1{1/2/3/4}": "TIM1e{1/2/3/4}",
    "LGF": "LG+F",
    "DAYHOFFF+G": "Dayhoff+F+G4",
    "WAG+G4+FC": "WAG+G4+F",
    "JTT+X": "JTT+F",
    "GTRGAMMAI": "GTR+I+G4",
    "PROTGAMMAWAGF": "WAG+F+G4",
    "MULTI5_MK+G+ASC_LEWIS": "MK5+G4+ASC",
    "MULTISTATE+G+A": "MK+G4+ASC",
    "JC2+FQ": "MK2+FQ",
    "Mkv": "MK+ASC",
    "mkv+G+OWN": "MK+ASC+G4+OWN",
    "Mkv+ASC": "MK+ASC",
    "NCM{1,5}+Mkv": "NCM{1,5}+MK+ASC",
}


@pytest.mark.parametrize(("theirs", "ours"), ALIASES.items())
def test_another_programs_name_is_our_model_under_our_name(theirs, ours):
    assert parse_model(theirs) == parse_model(ours)
    assert parse_model(theirs).name == ours


@pytest.mark.parametrize("name", ["HKY+G", "gtr+FO+G4", "TIM2+G4", "Dayhoff", "K2P + I", "NCM{1,10}", "MK+OWN+ASC"])
def test_a_name_of_our_own_stays_as_it_was_written(name):
    assert parse_model(name).name == name


def test_tim_has_free_frequencies_unless_raxml_ng_wrote_it():
    assert parse_model("TIM3+I+G4").frequencies is None
    assert parse_model("TIM3+I+G4m").frequencies == (0.25,) * 4


@pytest.mark.parametrize(
    "name",
    [
        *(f"{name}+F{{0.1,0.2,0.3,0.4}}" for name in ("TrN{2,5}", "K81uf{2,5}", "TPM1uf{2,5}", "REV{2,5,0.4,3,7}")),
        *(f"{name}+F{{0.1,0.2,0.3,0.4}}" for name in ("TPM2uf{2,5}", "TPM3uf{2,5}", "TIM1{2,5,0.4}")),
        *("TrNef{2,5}", "TIM1ef{2,5,0.4}", "TIM2ef{2,5,0.4}", "TIM3ef{2,5,0.4}", "TVMef{2,5,0.4,3}"),
        *("010212{2,5}+FQ", "012032{2,5,0.4}+FQ"),
    ],
)
def test_an_alias_has_iqtrees_likelihood(tmp_path, name):
    ours = run("score", *write_case(tmp_path, name, 200), model=name)["log_likelihood"]
    assert ours == pytest.approx(iqtree_score(tmp_path, "-m", name), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "classes"),
    [
        ("HKY", "010010"),
        ("TN93", "010020"),
        ("K81", "012210"),
        ("TPM2", "010212"),
        ("TPM3", "012012"),
        ("TIM1uf", "012230"),
        ("TIM2uf", "010232"),
        ("TIM3uf", "012032"),
        ("TVM", "012314"),
    ],
)
def test_raxml_ng_gives_one_rate_for_each_of_its_classes(name, classes):
    """The classes are those of the table of models in RAxML-NG's library, pll-modules."""
    given = [2, 3, 5, 7, 11][: len(set(classes))]
    expected = [given[int(digit)] for digit in classes]
    model = parse_model(f"{name}{{{'/'.join(map(str, given))}}}")
    assert [model.rates[k] for k in model.rate_classes] == expected
    assert replace(parse_model(f"{name}{{{'/'.join(map(str, expected))}}}"), name=model.name) == model


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("GTR+G4a", r"median.*\+G4"),
        ("GTR+GA{0.5}", "median"),
        ("GTR+F+I+I+R3", r"free rates.*\+G4"),
        ("GTR+R2{0.5/1.5}{0.5/0.5}", "free rates"),
        ("GTR*H4", "heterotachy"),
        ("GY+F3X4", "no codon models.*--partition codon"),
        ("KOSI07+F", "no codon models"),
        ("GTR+G+ASC_STAM{1/2/3/4}", "Lewis.*constant sites"),
        ("JC+ASC_FELS{100}", "Lewis"),
        ("GTR+ASC_LEWIS", r"cannot have \+ASC"),
        ("ASC_DNA", r"cannot have \+ASC"),
        ("LG+C20+F", "mixture"),
        ("LG4X", "mixture"),
        ("MIX{HKY{2},JC}", "mixture"),
        ("mtREV+G4", "matrix.*LG, WAG"),
        ("JTTDCMUTF", "matrix"),
        ("Q.plant", "matrix"),
        ("GTRCAT", "CAT"),
        ("BIN+G", "Use MK"),
        ("MULTI4_GTR", "Use MK"),
        ("012013", "special case"),
        ("HKY+BU{1.2}", "--subset-rates"),
        ("GTR+FU", "braces"),
        ("HKY{1,2,1,1,3,1}", "1 value"),
        ("MFP", "Name the model"),
    ],
)
def test_a_model_that_we_lack_is_refused_with_what_to_do(name, cause):
    with pytest.raises(InputError, match=cause):
        parse_model(name)


def test_a_partition_file_knows_every_models_name_from_that_of_a_subset():
    names = [*PROTEIN_NAMES, *ALIASES, *(name for _, *both in DNA_FAMILIES for name in " ".join(both).split())]
    assert [name for name in names if not names_a_model(name)] == []
    assert not any(map(names_a_model, ["Group1", "COI", "mtDNA", "pos1+2", "codon1", "28S", "stems", "protein"]))
