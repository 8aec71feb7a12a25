from cladewright.agreement._classes import Classes

class Subtree:
    def __init__(self, classes: Classes, n_free: int) -> None: ...
