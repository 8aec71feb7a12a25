from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Fault(IntEnum):
    NONE = 0
    CUT = 1
    UNCLOSED = 2
    UNOPENED = 3
    UNNAMED = 4
    BAD_LENGTH = 5
    BAD_QUOTE = 6
    UNEXPECTED = 7
    TOO_MANY = 8
    TOO_DEEP = 9

class TreeScanner:
    n_tips: int
    n_singles: int
    names_clades: bool
    def __init__(self, text: str, most_tips: int, most_depth: int) -> None: ...
    def scan(self, start: int, ancestors: bytes = b"") -> tuple[int, int]: ...
    def single_parents(self) -> list[tuple[str, int]]: ...
    def labels(self) -> list[str]: ...
    def store(self, places: dict[str, int], parents: NDArray[np.int32], lengths: NDArray[np.float64]) -> bool: ...
