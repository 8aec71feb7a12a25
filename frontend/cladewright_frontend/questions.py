"""The question that each kind of job answers, with its presets and its simulated example."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from cladewright.analyses.protocol import AnyAnalysis


@dataclass(frozen=True)
class Preset:
    name: str
    help: str
    options: Mapping[str, str]
    """As they would be typed. Those of the first preset in a row are empty, and so stand for the defaults."""


@dataclass(frozen=True)
class Question:
    kind: str
    group: str
    text: str
    answer: str
    presets: Mapping[str, Sequence[Preset]] = field(default_factory=dict)
    """A row for each choice, by its heading. No option is in two rows, so that one choice never undoes another."""
    example: Mapping[str, str] = field(default_factory=dict)
    """For each input, the folder of `examples/` that holds its simulated files."""
    example_options: Mapping[str, str] = field(default_factory=dict)


_ALIGNMENT, _TREES, _TOOLS = "I have an alignment", "I have many loci, or sampled trees", "Smaller questions"
_WHAT, _HOW_LONG = "What to run", "How long to run"
_LENGTHS = (
    Preset("Standard", "Stops by itself once every probability has an error of 0.02 or less.", {"precision": ""}),
    Preset("Quick look", "An error of 0.05, and ten minutes at most.", {"precision": "0.05", "max_seconds": "600"}),
    Preset("For publication", "Four runs and an error of 0.01. It takes longer.", {"precision": "0.01", "runs": "4"}),
)

_QUESTIONS = (
    Question(
        "audit",
        _ALIGNMENT,
        "What is the tree, and which parts can I trust?",
        "Infers the tree, and tests each split against polytomies, the prior, single loci and rogue taxa.",
        {_HOW_LONG: _LENGTHS},
        {"alignment": "audit"},
        {"model": "HKY", "locus_trees": "500"},
    ),
    Question(
        "infer",
        _ALIGNMENT,
        "What is the tree?",
        "One Bayesian analysis, as MrBayes would make it, which stops by itself and says whether it has converged.",
        {
            _WHAT: [
                Preset("Resolved trees", "Every tree is fully resolved, as in MrBayes.", {"topology_prior": ""}),
                Preset(
                    "Allow polytomies",
                    "A branch must earn its place. For rapid radiations.",
                    {"topology_prior": "polytomy:e"},
                ),
            ],
            _HOW_LONG: _LENGTHS,
        },
        {"alignment": "alignment"},
    ),
    Question(
        "concord",
        _TREES,
        "Do my genes agree?",
        "Estimates the share of the genome that has each split, from the alignments or sampled trees of many loci.",
        {
            _WHAT: [
                Preset("One prior", "Two loci share a tree with a prior chance of one half.", {"alpha": ""}),
                Preset(
                    "Compare priors",
                    "Three values of alpha side by side, as a paper should report.",
                    {"alpha": "1,0.1,10"},
                ),
            ],
            _HOW_LONG: [
                Preset(
                    "Standard", "Stops by itself once every factor has an error of 0.002 or less.", {"precision": ""}
                ),
                Preset(
                    "Quick look",
                    "Fewer trees of each locus, so factors may be a little low.",
                    {"locus_trees": "500", "precision": "0.01"},
                ),
            ],
        },
        {"input": "input"},
    ),
    Question(
        "summarize",
        _TREES,
        "Did my runs converge, and what do they say?",
        "Consensus trees, traces and a plain verdict for runs of Cladewright, MrBayes, BEAST or RevBayes.",
        {
            "What the files hold": [
                Preset(
                    "Standard", "Cuts the first quarter of each chain, and nothing of a bootstrap set.", {"burnin": ""}
                ),
                Preset(
                    "Dated trees",
                    "Keeps the roots of BEAST's trees, and cuts a tenth.",
                    {"rooted": "yes", "burnin": "0.1"},
                ),
                Preset("Already trimmed", "The burn-in has been cut from the files.", {"burnin": "0"}),
            ]
        },
        {"file": "file"},
    ),
    Question(
        "prune",
        _TREES,
        "Which taxa blur my tree?",
        "Finds the rogue taxa in a posterior or a bootstrap set, and the tree that holds without them.",
        {
            _WHAT: [
                Preset("Any number", "Removes taxa until one tree has the target probability.", {"max_removed": ""}),
                Preset("A few rogues", "Removes five taxa at most.", {"max_removed": "5"}),
            ],
            _HOW_LONG: [
                Preset("Standard", "Searches with the usual effort.", {"effort": ""}),
                Preset("Thorough", "Searches ten times as long. For hundreds of taxa.", {"effort": "10"}),
            ],
        },
        {"file": "file"},
    ),
    Question(
        "sensitivity",
        _ALIGNMENT,
        "Does the support depend on the prior?",
        "Repeats the analysis of an alignment under a range of priors, and follows every split through them.",
        {
            _WHAT: [
                Preset(
                    "Branch lengths",
                    "Internal branches with prior means from 0.0001 to 0.1.",
                    {"internal_means": "", "branch_means": "", "polytomy_strengths": ""},
                ),
                Preset(
                    "Polytomies",
                    "From a prior against polytomies to one in their favour.",
                    {"polytomy_strengths": "0.1,1,e,10"},
                ),
            ],
            _HOW_LONG: _LENGTHS,
        },
        {"alignment": "alignment"},
    ),
    Question(
        "triplet",
        _TOOLS,
        "Which two of three species are closest?",
        "The exact posterior of their three rooted trees, from sequences or from counts of site patterns.",
        example={"alignment": "alignment"},
        example_options={"taxa": "Delta\nZeta\nEta"},
    ),
    Question(
        "score",
        _TOOLS,
        "How well does this tree fit?",
        "The log-likelihood and the parsimony length of a tree that you give, on an alignment.",
        example={"alignment": "alignment", "tree": "tree"},
    ),
    Question(
        "simulate",
        _TOOLS,
        "What would data from this tree look like?",
        "Evolves an alignment along a tree, to try a method where the truth is known.",
        example={"tree": "tree"},
    ),
)


def question_of(kind: type[AnyAnalysis]) -> Question:
    """A kind that has no question of its own goes by its name."""
    plain = Question(kind.kind, _TOOLS, kind.kind.capitalize(), kind.title)
    return next((question for question in _QUESTIONS if question.kind == kind.kind), plain)


def grouped(kinds: Sequence[type[AnyAnalysis]]) -> dict[str, list[Question]]:
    asked = [question_of(kind) for kind in kinds]
    groups: dict[str, list[Question]] = {}
    for question in sorted(asked, key=lambda each: _QUESTIONS.index(each) if each in _QUESTIONS else len(_QUESTIONS)):
        groups.setdefault(question.group, []).append(question)
    return groups
