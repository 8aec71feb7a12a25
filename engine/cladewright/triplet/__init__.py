"""The rooted tree of three species, for binary characters under a clock (Yang & Rannala 2005). It needs no MCMC."""
