"""What a partition file says of its subsets' models."""

import re
from collections.abc import Iterator, Mapping, Sequence

from cladewright.errors import InputError
from cladewright.formats.alphabet import NOUNS
from cladewright.likelihood.models import Model, parse_model
from cladewright.likelihood.spellings import in_our_spelling, is_raxml_ng
from cladewright.phylo.alignment import DataType, Subset
from cladewright.phylo.taxa import list_names

_ONLY_A_TYPE = (
    (r"DNA[FX]?", DataType.DNA),
    (r"AA|PROT", DataType.PROTEIN),
    (r"(?:ASC_)?(?:BINX?|MULTI)|MORPH", DataType.STANDARD),
)
"""What a partition file may have in place of a model."""


def spelt_for_raxml_ng(subsets: Sequence[Subset]) -> bool:
    """Tell whether the models of a partition are RAxML-NG's, whose TIM models are not those of other programs."""
    return any(is_raxml_ng(subset.model) for subset in subsets)


def model_from_file(subset: Subset, kind: DataType, *, raxml_ng: bool) -> Model | None:
    """Return the subset's model, or None if the file gives none."""
    for pattern, named in _ONLY_A_TYPE:
        if re.fullmatch(pattern, subset.model.upper()):
            if named != kind:
                raise InputError(f"The file calls it {subset.model}, but its sites are {NOUNS[kind]}.")
            return None
    return parse_model(in_our_spelling(subset.model, raxml_ng=raxml_ng)) if subset.model else None


def is_only_a_type(label: str) -> bool:
    """IQ-TREE's codon types count too, although there is no model for them."""
    return any(re.fullmatch(pattern, label.upper()) for pattern in (r"CODON\d*", *(each for each, _ in _ONLY_A_TYPE)))


def named_models(subsets: Sequence[Subset]) -> str:
    """List the models of a partition for a message, without the mere types of data."""
    models = dict.fromkeys(subset.model for subset in subsets if subset.model and not is_only_a_type(subset.model))
    return list_names(list(models), 4)


def cautions(models: Mapping[str, Model]) -> Iterator[str]:
    """Warn where the models of a file, by their subsets' names, are seldom what is meant for sampling."""
    if fixed := [name for name, model in models.items() if model.has_given_values]:
        every = all(models[name].is_fixed for name in fixed)
        what = "Every substitution parameter" if every else "Each substitution parameter in braces"
        yield (
            f"{what} of {list_names(fixed)} is fixed at the partition file's value, and is not sampled. If those are "
            "maximum-likelihood estimates, the posterior is too narrow: give IQ-TREE's .best_scheme.nex in place of "
            "its .best_model.nex, or take out the braces."
        )
    uniform = all(model.categories == 1 and model.invariable == 0 for model in models.values())
    if uniform and (proteins := [name for name, model in models.items() if model.datatype == DataType.PROTEIN]):
        yield (
            f"The partition file gives {list_names(proteins)} one rate for all sites. RAxML adds gamma rates from its "
            "command line; for those, write +G4 after each model."
        )
