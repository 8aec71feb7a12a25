"""Substitution models, the vector kernel, parsimony and simulation."""
