import numpy as np
import pytest
from scipy import special, stats

from cladewright.errors import InputError
from cladewright.mcmc.priors import EdgePrior, TopologyPrior, log_topology_counts
from tests.mcmc import exact


def test_topologies_are_counted_as_enumeration_and_the_paper_count_them():
    assert np.exp(log_topology_counts(6)) == pytest.approx([0, 1, 25, 105, 105])
    assert np.exp(log_topology_counts(7))[1:] == pytest.approx(np.bincount([len(t) for t in exact.topologies(7)]))
    assert special.logsumexp(log_topology_counts(17)) / np.log(10) == pytest.approx(17.377514, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "nodes", "expected"),
    [
        ("polytomy:1", 12, 0.279569),
        ("polytomy:e", 10, 0.260894),
        ("class:2", 1, 0.500015),
        ("class:10", 2, 0.09),
        # Table 2 of Lewis et al. (2005) heads this column C = 1.1, but its ratios are those of 1 / 0.9.
        (f"class:{1 / 0.9}", 1, 0.125927),
        ("class:1.1", 1, 0.119522),
    ],
)
def test_the_classes_of_17_taxa_have_the_papers_prior(text, nodes, expected):
    classes = np.exp(TopologyPrior.parse(text).log_probabilities(17) + log_topology_counts(17)[1:])
    assert classes[nodes - 1] == pytest.approx(expected, abs=1e-6)


def test_thousands_of_taxa_do_not_overflow():
    logs = TopologyPrior.parse("class:10").log_probabilities(3000)
    assert np.isfinite(logs).all()
    assert special.logsumexp(logs + log_topology_counts(3000)[1:]) == pytest.approx(0, abs=1e-8)


def test_the_logged_prior_is_the_normalised_density():
    alignment = exact.alignment_of(["A", "C", "G", "T", "A", "C"])
    target = exact.make_target(alignment, "HKY+G4", "polytomy:1", "gammadir")
    samples = exact.sample(target, 2000, interval=100)
    kappa, frequencies, shape = (3 + parameter.start for parameter in target.layout.parameters)
    for lengths, numbers in zip(samples["lengths"], samples["numbers"], strict=True):
        lengths = lengths[np.isfinite(lengths)]
        expected = (
            -np.log(236)
            + stats.expon.logpdf(lengths.sum(), scale=10)
            + stats.dirichlet.logpdf(lengths / lengths.sum(), np.ones(len(lengths)))
            - (len(lengths) - 1) * np.log(lengths.sum())
            + stats.betaprime.logpdf(numbers[kappa], 1, 1)
            + stats.dirichlet.logpdf(numbers[frequencies : frequencies + 4], np.ones(4))
            + stats.expon.logpdf(numbers[shape])
        )
        assert numbers[1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (TopologyPrior.parse, "flat", "unknown.*polytomy:C"),
        (TopologyPrior.parse, "polytomy", "count of numbers"),
        (TopologyPrior.parse, "class:0", "positive"),
        (EdgePrior.parse, "exp(10)", "unknown.*exp:MEAN"),
        (EdgePrior.parse, "exp:nan", "positive"),
        (EdgePrior.parse, "gamma:1", "count of numbers"),
        (EdgePrior.parse, "uniform:big", "not a number"),
    ],
)
def test_a_bad_prior_is_explained(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)
