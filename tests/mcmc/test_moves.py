"""Every move against the prior on six taxa and against an exact posterior on five."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from cladewright.analyses.arrays import join
from cladewright.likelihood.layout import SubsetModel, lay_out_subsets
from cladewright.likelihood.models import parse_model
from cladewright.mcmc.moves._lengths import ChangeEdge, FitEdge
from cladewright.mcmc.moves._neighbours import NNI, Local
from cladewright.mcmc.moves._polytomy import AddEdge
from cladewright.mcmc.moves._spr import SPR, RefitSPR
from cladewright.mcmc.moves._whole import Joint, OneParameter, TreeLength
from cladewright.mcmc.sampler import Sampler
from cladewright.mcmc.schedule import Turn, default_schedule
from cladewright.mcmc.target import Target
from tests.mcmc import exact
from tests.mcmc.exact import assert_topologies, assert_uniform, make_target, only, sample

SIX = exact.alignment_of(["AAACA", "AACCA", "CCACA", "CCCAC", "GCAAC", "GGCAA"])
FIVE = ["AAAAC", "AACAC", "CCAAC", "CCCAC", "GCAAT"]

# Each move, with only what it needs to reach every state. NNI, LOCAL and SPR keep the degrees of the nodes.
MOVE_SETS = [
    ("resolved", (Local,)),
    ("resolved", (NNI, ChangeEdge)),
    ("resolved", (SPR, ChangeEdge)),
    ("resolved", (RefitSPR,)),
    ("polytomy:1", (AddEdge, ChangeEdge)),
    ("polytomy:1", (AddEdge, FitEdge)),
    ("polytomy:1", (AddEdge, Local)),
    ("polytomy:1", (AddEdge, NNI, ChangeEdge)),
    ("polytomy:1", (AddEdge, SPR, ChangeEdge)),
    ("polytomy:1", (RefitSPR,)),
    ("class:2", (RefitSPR,)),
]


def label(value):
    return "+".join(move.__name__ for move in value) if isinstance(value, tuple) else None


def prior_target(**priors):
    """The data do not count, but still guide the moves."""
    return make_target(SIX, power=0, **priors)


def assert_lengths(samples, external, internal=None):
    lengths = samples["lengths"]
    assert_uniform(external.cdf(lengths[:, 0]))
    assert_uniform((internal or external).cdf(lengths[np.isfinite(lengths[:, 6]), 6]))


@pytest.mark.parametrize(("topology", "moves"), MOVE_SETS, ids=label)
def test_a_move_keeps_the_prior(topology, moves):
    generations = 1_000_000 if RefitSPR in moves else 3_000_000
    samples = sample(prior_target(topology=topology), generations, only(*moves), interval=generations // 40_000)
    assert_topologies(samples, 6, exact.topology_prior(6, topology))
    assert_lengths(samples, stats.expon(scale=0.1))


@pytest.fixture(scope="module")
def marginals():
    return exact.marginal_likelihoods(FIVE, 0.2)


@pytest.mark.parametrize(("topology", "moves"), MOVE_SETS, ids=label)
def test_a_move_keeps_the_exact_posterior(marginals, topology, moves):
    target = make_target(exact.alignment_of(FIVE), topology=topology, edges="exp:0.2")
    posterior = marginals * exact.topology_prior(5, topology)
    samples = sample(target, 300_000 if RefitSPR in moves else 800_000, only(*moves))
    assert_topologies(samples, 5, posterior / posterior.sum())


@pytest.mark.parametrize("moves", [(AddEdge, FitEdge), (AddEdge, NNI, ChangeEdge), (RefitSPR,), None], ids=label)
def test_the_fitted_moves_keep_the_exact_posterior_under_a_spike_and_slab(moves):
    priors = {"topology": "polytomy:1", "edges": "exp:0.2", "internal": "spike:0.6,0.01,0.5"}
    posterior = exact.marginal_likelihoods(FIVE, 0.2, {0.01: 0.6, 0.5: 0.4}) * exact.topology_prior(5, "polytomy:1")
    samples = sample(
        make_target(exact.alignment_of(FIVE), **priors), 400_000, only(*moves) if moves else default_schedule
    )
    assert_topologies(samples, 5, posterior / posterior.sum())


def test_the_lengths_follow_a_spike_and_slab():
    samples = sample(prior_target(topology="polytomy:1", internal="spike:0.25,0.0001,1"), 400_000)
    assert_topologies(samples, 6, exact.topology_prior(6, "polytomy:1"))
    mixture = SimpleNamespace(cdf=lambda x: 0.25 * stats.expon.cdf(x, scale=0.0001) + 0.75 * stats.expon.cdf(x))
    assert_lengths(samples, stats.expon(scale=0.1), mixture)


def test_the_scouts_trips_leave_the_exact_posterior_alone(marginals):
    target = make_target(exact.alignment_of(FIVE), topology="polytomy:1", edges="exp:0.2")
    target.scouted = True
    sampler = Sampler.start(target, np.random.SeedSequence(1))
    samples = join(sampler.run(300_000, 10))
    assert sampler.scout.trips > 300
    assert_topologies(samples, 5, marginals / marginals.sum())


def test_screening_keeps_the_exact_posterior(marginals):
    target = make_target(exact.alignment_of(FIVE), topology="polytomy:1", edges="exp:0.2")
    posterior = marginals / marginals.sum()
    assert_topologies(sample(target, 400_000, only(lambda: RefitSPR(screen=0.2))), 5, posterior)


@pytest.mark.parametrize("topology", ["resolved", "polytomy:1", "polytomy:2.718", "polytomy:0.5", "class:1", "class:2"])
def test_all_moves_visit_every_topology_as_its_prior_says_under_gammadir(topology):
    samples = sample(prior_target(topology=topology, edges="gammadir"), 600_000)
    numbers = assert_topologies(samples, 6, exact.topology_prior(6, topology))
    assert len(set(numbers)) == (105 if topology == "resolved" else 236)
    lengths = samples["lengths"]
    totals, edges = np.nansum(lengths, axis=1), np.isfinite(lengths).sum(axis=1)
    assert_uniform(stats.expon.cdf(totals, scale=10))
    assert_uniform(stats.beta.cdf(lengths[:, 0] / totals, 1, edges - 1))


@pytest.mark.parametrize(
    ("edges", "internal", "external_law", "internal_law"),
    [
        ("exp:2", None, stats.expon(scale=2), None),
        ("uniform:0.5", None, stats.uniform(0, 0.5), None),
        ("hyper", None, stats.lomax(2.1, scale=1.1), None),
        ("gamma:0.2,0.1", "gamma:0.01,0.015", stats.gamma(4, scale=0.05), stats.gamma(4 / 9, scale=0.0225)),
        ("hyper:0.01,0.005", None, stats.lomax(6, scale=0.05), None),
        ("uniform:1", "hyper", stats.uniform(0, 1), stats.lomax(2.1, scale=1.1)),
    ],
)
def test_the_lengths_follow_each_branch_prior(edges, internal, external_law, internal_law):
    samples = sample(prior_target(topology="polytomy:1", edges=edges, internal=internal), 400_000)
    assert_topologies(samples, 6, exact.topology_prior(6, "polytomy:1"))
    assert_lengths(samples, external_law, internal_law)


def test_the_tree_length_move_keeps_the_prior():
    samples = sample(prior_target(edges="gammadir"), 2_000_000, only(TreeLength), interval=90)
    assert_uniform(stats.expon.cdf(samples["numbers"][:, 2], scale=10))


def one_by_one(target):
    return [Turn(OneParameter(each.role, each, -1), 3, 3) for each in target.layout.parameters]


def jointly(target):
    """The single moves only give the joint one something to learn from."""
    learning = [Turn(turn.move, 0, 3) for turn in [*one_by_one(target), Turn(TreeLength(), 0, 0)]]
    return [*learning, Turn(Joint("joint", target.layout.parameters, -1), 3, 3)]


@pytest.mark.parametrize("scheduler", [one_by_one, jointly])
@pytest.mark.parametrize(
    ("model", "priors", "laws"),
    [
        ("HKY+I+G4", {}, [stats.betaprime(1, 1), stats.beta(1, 3), stats.expon(), stats.uniform()]),
        ("K80+G4", {"kappa": "exp:1", "shape": "inverse-exp:1"}, [stats.expon(), stats.invgamma(1)]),
        (
            "SYM+I",
            {"rates": "dirichlet:2,4,1,1,4,2", "pinvar": "beta:2,5"},
            [stats.beta(2, 12), stats.beta(2, 5)],
        ),
    ],
)
def test_parameters_follow_their_priors(scheduler, model, priors, laws):
    target = make_target(SIX, model, **priors)
    target.layout.parts.clear()
    numbers = sample(target, 400_000, scheduler)["numbers"]
    for parameter, law in zip(target.layout.parameters, laws, strict=True):
        assert_uniform(law.cdf(numbers[:, 3 + parameter.start]))
    if scheduler is jointly:
        assert_uniform(stats.gamma.cdf(numbers[:, 2], 9, scale=0.1))


def test_two_subsets_have_the_posterior_that_weighted_draws_from_the_prior_give():
    """Each subset has its own kappa and relative rate. Only whole moves run, so the tree keeps its proportions."""
    alignment = exact.alignment_of(["AAAACCGTAC", "AAGACTGCAC", "AAGACTATCG", "AAGATTACTG"])
    sites, model = [np.arange(6), np.arange(6, 10)], parse_model("K80")
    layout = lay_out_subsets(alignment, [SubsetModel(str(i), each, model, None) for i, each in enumerate(sites)])
    target = Target(alignment.taxa, layout, make_target(alignment).priors)
    samples = sample(target, 400_000, lambda target: [turn for turn in default_schedule(target) if turn.move.whole])

    rng, count = np.random.default_rng(1), 400_000
    total, share, kappas = rng.gamma(5, 0.1, count), rng.random(count), 1 / rng.random((2, count)) - 1
    weights = np.ones(count)
    for each, part, kappa in zip(sites, (share, 1 - share), kappas, strict=True):
        lengths = total / 5 * part * 10 / len(each)
        weights *= exact.k80_likelihoods(samples["parents"][0], alignment.states[:, each], lengths, kappa)
    columns = [2, *(3 + parameter.start for parameter in layout.parameters)]
    for column, draws in zip(columns, (total, share, *kappas), strict=True):
        order = np.argsort(draws)
        assert_uniform(np.interp(samples["numbers"][:, column], draws[order], weights[order].cumsum() / weights.sum()))


def test_the_check_fails_on_a_prior_that_is_a_tenth_off():
    samples = sample(prior_target(topology="polytomy:1.1"), 400_000, default_schedule)
    with pytest.raises(AssertionError, match="off"):
        assert_topologies(samples, 6, exact.topology_prior(6, "polytomy:1"))
    with pytest.raises(AssertionError, match="off"):
        assert_lengths(samples, stats.expon(scale=0.11))
