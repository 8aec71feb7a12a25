import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cladewright.errors import InputError
from cladewright.likelihood.layout import lay_out
from cladewright.likelihood.models import parse_model
from cladewright.likelihood.simulation import simulate
from cladewright.likelihood.site_length import SiteLengths
from tests.formats.helpers import alignment_of, nexus
from tests.likelihood import twin
from tests.support import random_tree


def test_braces_fix_values_with_commas_or_slashes():
    model = parse_model("gtr{1/3/0.5/0.8/4/1} + F{0.3, 0.2, 0.15, 0.35}+G{0.4}+I")
    assert model.rates == (1, 3, 0.5, 0.8, 4, 1)
    assert model.frequencies == pytest.approx((0.3, 0.2, 0.15, 0.35))
    assert (model.categories, model.shape, model.invariable) == (4, 0.4, None)


@pytest.mark.parametrize(
    ("name", "equal_frequencies", "free_rates"),
    [("JC", True, 0), ("F81", False, 0), ("K80", True, 2), ("HKY", False, 2), ("SYM", True, 6), ("GTR", False, 6)],
)
def test_a_name_says_what_is_free(name, equal_frequencies, free_rates):
    model = parse_model(name)
    assert (model.frequencies is not None) == equal_frequencies
    assert len(set(model.rate_classes)) == free_rates


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("GTX+G4", "'GTX' is unknown"),
        ("", "cannot be read"),
        ("GTR+", "cannot be read"),
        ("GTR{1,2", "cannot be read"),
        ("GTR{1,2}", "6 values"),
        ("JC{1}", "no values"),
        ("HKY{x}", "numbers"),
        ("HKY{-1}", "not negative"),
        ("HKY{nan}", "finite"),
        ("GTR{0,0,0,0,0,0}", "all be 0"),
        ("GTR+F{0.5,0.5,0.5,0.5}", "sum to 1"),
        ("GTR+G40", "categories"),
        ("GTR+G4{0}", "positive shape"),
        ("GTR+G+G4", "twice"),
        ("GTR+I{1}", "below 1"),
        ("GTR+ASC", r"cannot have \+ASC"),
        ("MK+F", "equally frequent"),
        ("LG+F{0.5,0.5}", "20 positive"),
        ("NCM{1}", "shape and rate"),
        ("NCM+GTR", "under NCM all must be fixed"),
        ("NCM+JC+G4{1}", r"cannot have \+G"),
        ("GTR+R4", r"\+R4"),
    ],
)
def test_a_bad_model_is_explained(name, cause):
    with pytest.raises(InputError, match=cause):
        parse_model(name)


@given(st.lists(st.sampled_from([*"{}+,/ 0.1", "GTR", "HKY", "G4", "F", "I", "1e999", "2"])).map("".join))
def test_any_text_gives_a_model_or_our_error(text):
    try:
        assert parse_model(parse_model(text).name) == parse_model(text)
    except InputError as error:
        assert str(error)  # noqa: PT017


def test_simulated_patterns_have_the_twins_probabilities():
    rng = np.random.default_rng(1)
    tree = random_tree(rng, 3, mean_length=0.4)
    model = parse_model("GTR{1,3,0.5,0.8,4,1}+F{0.3,0.2,0.15,0.35}+I{0.2}+G4{0.4}")
    patterns, counts = np.unique(simulate(tree, model, 200_000, rng).states, axis=1, return_counts=True)
    assert len(counts) == 64
    expected = counts.sum() * np.exp(twin.site_log_likelihoods(tree, patterns, model))
    assert stats.chisquare(counts, expected).pvalue > 1e-3


def test_many_symbols_may_be_declared_but_not_used():
    def morphology(last, symbols):
        return alignment_of(nexus(f"a 0\nb 1\nc 1\nd {last}\n", f'symbols="{symbols}"', "ntax=4 nchar=1"))

    tree, model = random_tree(np.random.default_rng(1), 4), parse_model("NCM+MK3")
    few, many = (SiteLengths.of(tree, morphology(2, symbols).states[:, 0], model) for symbols in ("012", "0~9A~Z"))
    assert many.means() == pytest.approx(few.means())
    assert lay_out(morphology("V", "0~9A~Z"), parse_model("MK")).parts[0].patterns.states == 32
    with pytest.raises(InputError, match=r"state number 33 .* 32 at most"):
        lay_out(morphology("W", "0~9A~Z"), parse_model("MK"))
