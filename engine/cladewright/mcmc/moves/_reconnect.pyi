from cladewright.mcmc.moves._move import Move

class PlainSPR(Move):
    def __init__(self, cost: float) -> None: ...

class GibbsTBR(Move):
    def __init__(self, taxa: int, limit: int) -> None: ...
