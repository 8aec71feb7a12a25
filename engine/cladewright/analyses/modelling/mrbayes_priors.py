"""MrBayes' priors in Cladewright's words. Each function returns None for a prior that has no counterpart here."""

import math
from collections.abc import Sequence

from cladewright.analyses.modelling.mrbayes_words import Setting, Unreadable, completed, known, split_call
from cladewright.likelihood.layout import Role
from cladewright.mcmc.densities import LARGEST, SMALLEST

PRIOR_KEYS: dict[Role, str] = {
    "kappa": "tratiopr",
    "rates": "revmatpr",
    "frequencies": "statefreqpr",
    "shape": "shapepr",
    "pinvar": "pinvarpr",
}
_MATRICES = "poisson jones dayhoff mtrev mtmam wag rtrev cprev vt blosum lg equalin gtr"
_COUNTS: dict[str, dict[str, tuple[int, ...]]] = {
    "tratiopr": {"beta": (2,), "fixed": (1,)},
    "revmatpr": {"dirichlet": (1, 6), "fixed": (6,)},
    "shapepr": {"uniform": (2,), "exponential": (1,), "fixed": (1,)},
    "pinvarpr": {"uniform": (2,), "fixed": (1,)},
}
_EDGE_COUNTS = {"uniform": 2, "exponential": 1, "twoexp": 2, "gammadir": 4, "invgamdir": 4}
_LEAST_LENGTH, _LEAST_SHAPE = 1e-6, 1e-4
"""A uniform prior that starts no higher counts as starting at 0, since no data tell such values from 0."""


def numbers_of(words: Sequence[str], counts: Sequence[int] = (), *, zero: bool = False) -> list[float]:
    """Read positive numbers, or with `zero` any that are not negative. If there are `counts`, it must be so many."""
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        raise Unreadable("it takes numbers") from None
    if counts and len(numbers) not in counts:
        raise Unreadable(f"it takes {' or '.join(map(str, counts))} {'number' if max(counts) == 1 else 'numbers'}")
    if not all((0 if zero else SMALLEST) <= number <= LARGEST for number in numbers):
        raise Unreadable(f"its numbers must be from {0 if zero else SMALLEST:g} to {LARGEST:g}")
    return numbers


def check_prior(setting: Setting, states: int) -> None:
    """Raise `Unreadable` unless the arguments suit the prior, for a subset with so many states."""
    key, form, words = setting.key, setting.form, setting.arguments
    if key in _COUNTS:
        numbers = numbers_of(words, _COUNTS[key][form], zero=form == "uniform" or key == "pinvarpr")
        if form == "uniform" and numbers[0] >= numbers[1]:
            raise Unreadable("its lower bound must be below its upper one")
        if key == "pinvarpr" and (numbers[-1] > 1 or numbers == [1]):
            raise Unreadable("a share of the sites must be below 1")
    elif key == "statefreqpr" and form == "dirichlet":
        numbers_of(words, (1, states))
    elif key == "statefreqpr" and frequencies_kind(setting) == "typed":
        if not math.isclose(sum(numbers_of(words, (states,))), 1, abs_tol=0.01):
            raise Unreadable("the frequencies must sum to 1")
    elif key == "aamodelpr":
        matrix_name(setting)
    elif key == "brlenspr":
        branch_priors(setting)


def frequencies_kind(setting: Setting | None) -> str:
    """Return "dirichlet", or for fixed frequencies "equal", "empirical" or "typed"."""
    if setting is None or setting.form == "dirichlet":
        return "dirichlet"
    return completed(",".join(setting.arguments), ("equal", "empirical")) or "typed"


def matrix_name(setting: Setting) -> str:
    if setting.form == "mixed":
        return "mixed"
    return known("".join(setting.arguments).replace("blosum62", "blosum"), _MATRICES.split(), "matrix")


def parameter_prior(role: Role, setting: Setting, size: int) -> str | None:
    """Translate a prior that is not `fixed`. One that equals the default gets the default's very words."""
    numbers = numbers_of(setting.arguments, zero=True)
    if setting.form == "dirichlet":
        # One number is the sum of the weights.
        weights = [numbers[0] / size] if len(numbers) == 1 else numbers[:1] if len(set(numbers)) == 1 else numbers
        return f"dirichlet:{written(weights)}"
    if role == "pinvar":
        return "beta:1,1" if numbers == [0, 1] else None
    return f"beta:{written(numbers)}" if role == "kappa" else _on_positive(setting.form, numbers, _LEAST_SHAPE)


def branch_priors(setting: Setting) -> tuple[str, str | None] | None:
    """Return the branch prior and the internal prior that `brlenspr` stands for."""
    if setting.form != "unconstrained":
        return None
    name, words = split_call(setting.value.partition(":")[2])
    form = known(name, _EDGE_COUNTS, "prior on unconstrained lengths")
    numbers = numbers_of(words, (_EDGE_COUNTS[form],), zero=form == "uniform")
    if form == "twoexp":
        return f"exp:{written([1 / numbers[1]])}", f"exp:{written([1 / numbers[0]])}"
    if (form, numbers) == ("gammadir", [1, 0.1, 1, 1]):
        return "gammadir", None
    return (prior, None) if (prior := _on_positive(form, numbers, _LEAST_LENGTH)) else None


def _on_positive(form: str, numbers: list[float], least: float) -> str | None:
    """MrBayes gives an exponential's rate, and we its mean."""
    if form == "exponential":
        return f"exp:{written([1 / numbers[0]])}"
    return f"uniform:{written(numbers[1:])}" if form == "uniform" and numbers[0] <= least < numbers[1] else None


def written(numbers: Sequence[float]) -> str:
    return ",".join(f"{number:.8g}" for number in numbers)
