"""Checkpoints and sample chunks: named arrays, stored with a version and never pickled."""

import io
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cladewright.errors import InputError

Arrays: TypeAlias = Mapping[str, NDArray[Any]]

FORMAT_VERSION = 1
VERSION_KEY = "format_version"
GENERATION = "generation"


def pack(arrays: Arrays, *, compress: bool = True) -> bytes:
    """Return the arrays as a NumPy .npz archive."""
    buffer = io.BytesIO()
    save = np.savez_compressed if compress else np.savez
    save(buffer, allow_pickle=False, **{VERSION_KEY: np.array(FORMAT_VERSION), **arrays})
    return buffer.getvalue()


def unpack(packed: bytes) -> Arrays:
    with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
        arrays = dict(archive)
    check_version(int(arrays.pop(VERSION_KEY)))
    return arrays


def check_version(version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError("This run was saved by a newer Cladewright.", remedy="Upgrade to open it.")


def join(chunks: Sequence[Arrays]) -> Arrays:
    """Put sample chunks end to end. The arrays of a chunk have one row a sample."""
    if len(chunks) == 1:
        return chunks[0]
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in (chunks[0] if chunks else ())}


def thin(samples: Arrays, interval: int) -> Arrays:
    """Keep the samples whose `GENERATION` is a multiple of `interval`."""
    if not samples or interval == 1:
        return samples
    kept = samples[GENERATION] % interval == 0
    return samples if kept.all() else {name: rows[kept] for name, rows in samples.items()}
