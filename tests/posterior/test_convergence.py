"""The verdict on simulated two-state chains, whose Monte Carlo error is sqrt(p (1 − p) × time / samples)."""

from dataclasses import replace

import numpy as np
import pytest

from cladewright.phylo.trace import Trace
from cladewright.posterior.conditions import Conditions
from cladewright.posterior.convergence import assess
from cladewright.posterior.verdict import split_faults, verdict_of
from tests.posterior.samples import ar1, trees_of_states, two_state_chain


def chains(rng, n_runs, length, probability, time, n_splits=1):
    columns = ([two_state_chain(rng, length, probability, time) for _ in range(n_splits)] for _ in range(n_runs))
    return [trees_of_states(np.transpose(run)) for run in columns]


@pytest.mark.parametrize(
    ("n_runs", "length", "probability", "time"),
    [(1, 1000, 0.5, 1), (2, 1000, 0.5, 3), (2, 5000, 0.1, 16), (2, 10_000, 0.5, 100), (4, 1000, 0.3, 10)],
)
def test_errors_are_those_of_theory(n_runs, length, probability, time):
    errors = assess(chains(np.random.default_rng(1), n_runs, length, probability, time, 100), []).errors
    expected = np.sqrt(probability * (1 - probability) * time / (n_runs * length))
    ratios = errors.within[errors.probabilities < 1] / expected
    assert 0.95 < ratios.mean() < 1.07
    assert ratios.std() < 0.15
    assert errors.topology_ess() == pytest.approx(n_runs * length / time, rel=0.15)


def test_runs_of_unequal_length_pool_their_evidence():
    rng = np.random.default_rng(2)
    errors = assess([*chains(rng, 1, 6000, 0.5, 8, 50), *chains(rng, 1, 700, 0.5, 8, 50)], []).errors
    assert errors.within[errors.probabilities < 1].mean() == pytest.approx(np.sqrt(0.25 * 8 / 6700), rel=0.05)


@pytest.mark.parametrize("n_runs", [2, 4])
def test_runs_of_one_posterior_are_seldom_said_to_disagree(n_runs):
    rng = np.random.default_rng(3)
    alarms = sum(assess(chains(rng, n_runs, 1000, 0.5, 3, 40), []).errors.between.any() for _ in range(100))
    # At the nominal 1%, five or more come once in 300 seeds. Without the allowance for 40 tests there would be 33.
    assert alarms <= 4


@pytest.mark.parametrize(("probability", "time"), [(0.5, 10), (0.1, 40)])
def test_stopping_by_the_verdict_reaches_the_precision_without_much_waste(probability, time):
    rng = np.random.default_rng(4)
    needed = probability * (1 - probability) * time / 0.02**2 / 2
    misses, lengths = [], []
    for _ in range(100):
        states = [two_state_chain(rng, int(20 * needed), probability, time) for _ in range(2)]
        # No rule can see a split that was never sampled, so the first look comes after time for some five visits.
        length = max(100, int(needed / 4), int(1.25 * time / probability))
        while not (found := assess([trees_of_states(run[:length]) for run in states], [], 0.02)).converged:
            length = int(length * np.clip(found.shortfall, 1.1, 2))
        misses.append(np.mean([run[:length] for run in states]) - probability)
        lengths.append(length)
    # A root mean square of 100 is good to 7%. For a rare split, a low estimate also lowers its estimated error.
    assert np.sqrt(np.mean(np.square(misses))) < 0.02 * (1.2 if probability == 0.5 else 1.6)
    assert 0.8 * needed < np.median(lengths) < 1.6 * needed


def test_the_shortfall_is_the_growth_that_is_needed():
    found = assess(chains(np.random.default_rng(5), 2, 4000, 0.5, 8), [], 0.005)
    assert found.shortfall == pytest.approx(0.25 * 8 / 8000 / 0.005**2, rel=0.3)
    assert split_faults(found) == ["imprecise", "imprecise"]


@pytest.mark.parametrize("precision", [0.005, 0.02, 0.2])
@pytest.mark.parametrize("length", [3, 100, 10_000])
def test_a_split_at_0_in_one_run_and_1_in_another_never_passes(precision, length):
    found = assess([trees_of_states(np.zeros(length)), trees_of_states(np.ones(length))], [], precision)
    assert not found.converged
    assert sorted(found.index.names(found.splits_at_fault)) == [["t1", "t2"], ["t1", "t3"]]
    assert found.asdsf == pytest.approx(2 / 3 * np.sqrt(0.5))


@pytest.mark.parametrize("visit", [slice(0, 5000), slice(9700, None), slice(4000, 4150), slice(2000, 8000)])
@pytest.mark.parametrize("n_runs", [1, 2])
def test_a_split_that_switched_once_or_twice_never_passes_even_if_the_runs_match(visit, n_runs):
    states = np.zeros(10_000)
    states[visit] = 1
    found = assess([trees_of_states(states)] * n_runs, [])
    assert not found.converged
    assert split_faults(found) == ["few_switches", "few_switches"]
    assert found.errors.switches.max() == n_runs * np.count_nonzero(np.diff(states))


def test_a_split_seen_in_one_tree_of_thousands_does_not_hold_a_run_up():
    states = np.zeros(1000)
    states[500] = 1
    assert assess([trees_of_states(states), trees_of_states(np.zeros(1000))], []).converged


def test_precise_runs_that_differ_are_not_hidden_by_pooling():
    rng = np.random.default_rng(6)
    found = assess([*chains(rng, 1, 5000, 0.45, 1), *chains(rng, 1, 5000, 0.55, 1)], [])
    assert found.errors.within.max() < 0.006
    assert found.largest_error == pytest.approx(0.05, abs=0.015)
    assert verdict_of(found, 0).headline == "Not converged: the runs disagree."


def test_a_few_equal_trees_prove_nothing():
    assert assess([trees_of_states(np.ones(20))] * 2, []).shortfall == pytest.approx(5)
    assert assess([trees_of_states(np.ones(100))] * 2, []).converged


def test_parameters_at_fault_are_named_and_counters_and_constants_are_not():
    rng = np.random.default_rng(7)
    traces = [
        Trace(
            {
                "Gen": np.arange(2000.0),
                "good": ar1(rng, 2000, 0.3),
                "slow": ar1(rng, 2000, 0.97),
                "apart": ar1(rng, 2000, 0) + 3 * run,
                "fixed": np.ones(2000),
                "words": np.full(2000, "x"),
            }
        )
        for run in range(2)
    ]
    found = assess([trees_of_states(np.ones(2000))] * 2, traces)
    assert [parameter.name for parameter in found.parameters] == ["good", "slow", "apart", "fixed"]
    assert found.parameters_at_fault == ["apart", "slow"]
    assert not found.converged


def test_a_peak_that_all_runs_learnt_of_late_does_not_pass():
    rng = np.random.default_rng(1)
    runs = [trees_of_states(np.append(np.zeros(1800), two_state_chain(rng, 200, 0.18, 3))) for _ in range(2)]
    assert assess(runs, []).converged, "neither the autocorrelation nor the other run shows it"
    found = assess([replace(run, relearnt=(700, 1799)) for run in runs], [])
    assert not found.converged
    assert set(split_faults(found)) == {"disagreement"}


def test_eras_of_one_posterior_seldom_seem_to_differ():
    rng = np.random.default_rng(2)
    trials = ([replace(run, relearnt=(5, 500, 1500)) for run in chains(rng, 1, 2000, 0.3, 5, 10)] for _ in range(200))
    # Two alarms are expected.
    assert sum(assess(runs, []).errors.between.any() for runs in trials) <= 7


@pytest.mark.parametrize(
    ("lengths", "short"),
    [((1000, 3), [2]), ((40, 1000, 150), [1, 3]), ((1000, 200), []), ((150, 60), []), ((10**5, 200), [])],
)
def test_a_run_that_died_early_is_named_and_confirms_nothing(lengths, short):
    found = assess([trees_of_states(np.ones(length)) for length in lengths], [])
    verdict = verdict_of(found, 0)
    assert [run.number for run in found.short_runs] == short
    assert found.converged == verdict.converged == (not short)
    assert all(f"Run {number} has only" in " ".join(verdict.reasons) for number in short)


def test_a_constant_with_rounding_noise_has_no_ess_but_a_small_true_spread_has():
    drift = np.cumsum(np.random.default_rng(1).choice([-1, 1], 2000))
    trace = Trace({"rate": 1 + 2.2e-16 * drift, "LnL": -1e8 + drift / 100, "tiny": 1e-20 * drift})
    rate, *others = assess([], [trace]).parameters
    assert (rate.mixing, rate.shortfall, "Constant" in rate.note) == (None, 0, True)
    assert all(parameter.shortfall > 1 for parameter in others)


@pytest.mark.parametrize(
    ("conditions", "converged", "headline", "words"),
    [
        (Conditions((900, 1000), 1000), False, "the runs are too short", "still tuning"),
        (Conditions((5000, 5000, 0), 1000), False, "run 3 never began", "had a turn"),
        (Conditions(prior_only=True), True, "Converged on the prior", "says nothing about how the taxa"),
        (Conditions(copies=True), True, "as far as one run can show", "share samples"),
    ],
)
def test_runs_that_pass_every_test_are_not_offered_for_use_against_the_facts(conditions, converged, headline, words):
    found = assess([trees_of_states(np.ones(1000))] * 2, [], conditions=conditions)
    verdict = verdict_of(found, 0)
    text = " ".join([*verdict.reasons, verdict.advice])
    assert (found.converged, verdict.converged) == (converged, converged)
    assert headline in verdict.headline
    assert words in text
    assert "You can use" not in text


@pytest.mark.parametrize("without_scouts", [False, True])
def test_runs_that_disagree_are_advised_to_scout_only_if_they_did_not(without_scouts):
    runs = [trees_of_states(np.zeros(1000)), trees_of_states(np.ones(1000))]
    advice = verdict_of(assess(runs, [], conditions=Conditions(own_job=True, without_scouts=without_scouts)), 0).advice
    assert ("scouting" in advice, "heated" in advice, "extend the job" in advice) == (without_scouts, False, True)
