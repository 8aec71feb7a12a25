"""The rules from evidence to verdicts, and the rogues of a split."""

import numpy as np
import pytest

from cladewright.analyses.audit.result import Evidence, Verdict, headline
from cladewright.analyses.audit.rogues import relief_of
from cladewright.analyses.audit.rules import Rules
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source
from cladewright.phylo.split import names_of, split_of, unrooted
from cladewright.posterior.index import index_trees

RULES = Rules(0.25, has_loci=True)


def evidence(
    probability=1.0, polytomies=None, short=None, factor=(1, 1, 1), rogues=None, error=0.01, changes=5, **conflict
):
    def estimate(value):
        return {"probability": probability if value is None else value, "error": error}

    return Evidence(
        taxa=["a", "b"],
        probability=probability,
        error=error,
        changes=changes,
        with_polytomies=estimate(polytomies),
        with_short_edges=estimate(short),
        concordance=factor
        and dict(zip(("mean", "low", "high"), factor, strict=True))
        | {"error": 0.002, "dissent": 1 - factor[0], "rival": 1 - factor[0], **conflict},
        without_rogues=rogues
        and {"taxa": ["x", "y"], "probability": rogues, "rise": rogues - probability, "error": error},
    )


@pytest.mark.parametrize(
    ("given", "verdict", "words"),
    [
        ({}, Verdict.ROBUST, "of 1.00 survives"),
        ({"polytomies": 0.8, "short": 0.8, "factor": (0.8, 0.7, 0.9)}, Verdict.ROBUST, "and 80% of the loci"),
        ({"probability": 0.946}, Verdict.ROBUST, "of 0.95"),
        ({"probability": 0.944}, Verdict.WEAK, "only 0.94"),
        ({"polytomies": 0.75}, Verdict.POLYTOMY, "from 1.00 to 0.75 once"),
        ({"polytomies": 0.77}, Verdict.UNCLEAR, "Monte Carlo error of 0.014"),
        ({"polytomies": 0.7, "error": 0.1}, Verdict.UNCLEAR, "leaves that open"),
        ({"probability": 0.6, "polytomies": 1.0, "short": 1.0}, Verdict.WEAK, "only 0.60"),
        ({"short": 0.4}, Verdict.PRIOR, "to 0.40 if internal"),
        ({"polytomies": 0.4, "short": 0.5, "changes": 50}, Verdict.POLYTOMY, "from 1.00 to 0.40"),
        ({"polytomies": 0.4, "short": 0.9, "changes": 50}, Verdict.UNCLEAR, "about 50 changes"),
        ({"short": 0.5, "changes": 50}, Verdict.UNCLEAR, "does not confirm"),
        ({"probability": 0.8, "polytomies": 0.3, "changes": 19}, Verdict.POLYTOMY, "from 0.80 to 0.30"),
        ({"probability": 0.8, "polytomies": 0.3, "changes": 20}, Verdict.WEAK, "0.30 under a stricter prior"),
        ({"factor": (0.6, 0.5, 0.8)}, Verdict.LOCI, "only 60% of the loci"),
        ({"factor": (0.6, 0.0, 1.0)}, Verdict.UNCLEAR, "conflict from doubt"),
        ({"probability": 0.6, "factor": (0.6, 0.0, 1.0)}, Verdict.WEAK, "only 0.60"),
        ({"factor": (0.51, 0.5, 0.5), "dissent": 0.0}, Verdict.UNCLEAR, "have the taxa to tell"),
        ({"factor": (0.51, 0.5, 0.5), "rival": 0.02}, Verdict.UNCLEAR, "conflict from doubt"),
        ({"factor": (0.752, 0.7, 0.8)}, Verdict.UNCLEAR, "Monte Carlo error of 0.002"),
        ({"factor": None}, Verdict.UNCLEAR, "not been compared"),
        ({"probability": 0.55, "rogues": 0.85}, Verdict.ROGUE, "from 0.55 to 0.85 without x and y"),
        ({"probability": 0.85, "rogues": 0.99}, Verdict.ROGUE, "to 0.99"),
        ({"probability": 0.7, "rogues": 0.85}, Verdict.WEAK, "(0.85 without x and y)"),
    ],
)
def test_a_split_gets_the_verdict_that_the_manual_gives(given, verdict, words):
    (judged,) = RULES.judge([evidence(**given)])
    assert judged.verdict == verdict
    assert judged.sentence.startswith(verdict.capitalize())
    assert words in judged.sentence


def test_a_fall_under_the_users_own_short_mean_counts_for_a_long_edge_too():
    (judged,) = Rules(0.25, plain_short_prior=True).judge([evidence(short=0.5, changes=50)])
    assert judged.verdict == Verdict.PRIOR


def test_many_changes_do_not_make_an_edge_of_a_long_alignment_long():
    split = evidence(0.67, polytomies=0.0, short=0.31, changes=60)
    verdicts = [Rules(0.25, sites=sites).judge([split])[0].verdict for sites in (1000, 200_000)]
    assert verdicts == [Verdict.WEAK, Verdict.POLYTOMY]


def test_every_failed_check_is_told_and_nothing_is_claimed_without_grounds():
    split = evidence(0.7, polytomies=0.1, short=0.2, factor=(0.3, 0.2, 0.4), rogues=1.0)
    assert RULES.judge([split])[0].findings == [Verdict.POLYTOMY, Verdict.PRIOR, Verdict.LOCI, Verdict.ROGUE]
    for rules, doubted in (
        (Rules(0.25, tuned=False), split),
        (Rules(0.25, has_loci=True, loci_informative=False), evidence(factor=(0.3, 0.2, 0.4))),
        (Rules(0.25, rogues_known=False), evidence(0.7)),
    ):
        assert [(each.verdict, each.findings) for each in rules.judge([doubted])] == [(Verdict.UNCLEAR, [])]
    assert headline(RULES.judge([split, evidence(), evidence()]), 7) == (
        "Of the 3 splits of the consensus, 2 are robust and 1 may be a polytomy. "
        "A fully resolved tree would have 1 more."
    )


@pytest.mark.parametrize(
    ("n_loci", "factor", "words"),
    [
        (2, (0.01, 0, 0), "Loci disagree: none of the 2 loci is likely to have it."),
        (2, (0.49, 0.5, 0.5), "Loci disagree: only 50% of the loci have it (1 of 2)."),
        (2, (0.75, 0.5, 1), "between 1 and all 2 of the loci have it, but"),
        (2, (0.9, 0.5, 1), "survives every check."),
        (6, (0.61, 3 / 6, 5 / 6), "only 67% of the loci have it (4 of 6; 95% interval: 3 to 5)."),
        (400, (0.002, 0, 0.01), "only 0.25% of the loci have it (1 of 400; 95% interval: 0 to 4)."),
    ],
)
def test_a_share_of_the_loci_is_a_whole_number_of_them_within_its_interval(n_loci, factor, words):
    assert words in Rules(0.25, has_loci=True, n_loci=n_loci).judge([evidence(factor=factor)])[0].sentence


def test_noise_alone_seldom_counts_against_any_split_and_seldom_clears_a_real_fall():
    rng, error, audits = np.random.default_rng(1), 0.1, 400

    def verdicts(fall):
        draws = rng.normal([0.7, 0.7 - fall, 0.7], error, (10, 3))
        return [each.verdict for each in Rules(0.25).judge([evidence(*row, error=error) for row in draws])]

    # The rate is 0.01 at most, so 4 are expected and 12 is four standard deviations off. A bare 0.25 gives 210.
    assert sum(bool({Verdict.POLYTOMY, Verdict.PRIOR} & set(verdicts(0))) for _ in range(audits)) <= 12
    # At the threshold itself 2.3% pass.
    cleared = sum(verdict in (Verdict.ROBUST, Verdict.WEAK) for _ in range(100) for verdict in verdicts(0.25))
    assert cleared <= 23 + 4 * 23**0.5


def relief(trees, side, rogues):
    index = index_trees([read_trees(Source("trees", trees.encode()))[0]])
    split, suspects = (split_of(map(index.taxa.index, names)) for names in (side, rogues))
    found = relief_of(index, unrooted(split, len(index.taxa)), suspects)
    return found and ("".join(names_of(found.removed, index.taxa)), found.probability, found.rise)


def test_a_wanderer_is_a_rogue_but_a_taxon_at_the_end_of_a_doubtful_edge_is_not():
    wandering = "((a,b),c,(d,(e,x)));" * 6 + "((a,(b,x)),c,(d,e));" * 3 + "((a,c),b,(d,(e,x)));"
    assert relief(wandering, "ab", "abcdex") == ("x", 0.9, 0.3)
    assert relief(wandering, "ab", "cd") is None
    assert relief("(((a,b),c),d,(e,f));" * 6 + "(((a,c),b),d,(e,f));" * 4, "ab", "abcdef") is None


@pytest.mark.parametrize("seed", range(8))
def test_a_split_without_its_rogues_has_the_share_that_a_count_of_trees_gives(seed):
    rng, backbone = np.random.default_rng(seed), "((a,b),(c,d),((e,f),(g,h)));"

    def with_rogues(tree):
        for rogue, host in zip("xy", rng.choice(list("abcdefgh"), 2, p=rng.dirichlet([3] * 8)), strict=True):
            tree = tree.replace(host, f"({host},{rogue})")
        return tree

    sample, _ = read_trees(Source("trees", "".join(with_rogues(backbone) for _ in range(40)).encode()))
    index, everything = index_trees([sample]), (1 << 10) - 1
    trees = [sample.tree(row).splits() for row in range(40)]
    reliefs = {split: relief_of(index, split, everything) for split in map(index.split, range(index.n_splits))}
    assert sum(map(bool, reliefs.values())) > 4
    for split, found in reliefs.items():
        if found:
            kept = everything & ~found.removed
            same = [{each for each in tree if each & kept in (split & kept, ~split & kept)} for tree in trees]
            best = max(sum(variant in each for each in same) for variant in set().union(*same))
            assert found.probability == pytest.approx(np.mean([bool(each) for each in same]))
            assert found.rise == pytest.approx(found.probability - best / len(trees))
