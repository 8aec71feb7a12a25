"""Cladewright: Bayesian phylogenetics that tells you how far to trust the tree."""
