"""What deserves a warning when each locus is analysed on its own, under one model for all."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from cladewright.analyses.modelling.ascertainment import ascertainment_warning, uncorrected
from cladewright.analyses.modelling.subsets import SubsetOptions
from cladewright.errors import InputError
from cladewright.phylo.alignment import Alignment, DataType
from cladewright.phylo.taxa import list_names


def locus_model_warnings(loci: Iterable[tuple[str, Alignment]], options: SubsetOptions) -> Iterator[str]:
    """Name the loci that lack constant sites, in one warning a model. A locus that fits no model is passed over."""
    lacking: dict[tuple[DataType, str], list[str]] = {}
    for name, alignment in loci:
        with suppress(InputError):
            subsets = options.subsets(alignment, from_file=False, free_rates=False)
            for kind, own in uncorrected(alignment, subsets).items():
                lacking.setdefault((kind, own[0].model.name), []).append(name)
    for (kind, model), names in lacking.items():
        yield ascertainment_warning(kind, list_names(names), model)
