from cladewright.mcmc.moves._move import Move

class GibbsEraser(Move):
    def __init__(self, subtrees: int) -> None: ...
