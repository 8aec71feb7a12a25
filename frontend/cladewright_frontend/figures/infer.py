"""`infer` has the charts of `summarize`."""

from cladewright_frontend.figures.summarize import figures

__all__ = ["figures"]
