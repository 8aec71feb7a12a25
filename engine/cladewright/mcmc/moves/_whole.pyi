from collections.abc import Sequence

from cladewright.likelihood.layout import Parameter
from cladewright.mcmc.moves._move import Move

class TreeLength(Move): ...

class OneParameter(Move):
    def __init__(self, name: str, parameter: Parameter, subset: int) -> None: ...

class SubsetRate(Move):
    def __init__(self, name: str, parameter: Parameter, subset: int) -> None: ...

class Joint(Move):
    def __init__(self, name: str, parameters: Sequence[Parameter], subset: int) -> None: ...
