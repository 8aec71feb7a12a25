"""Bayesian concordance analysis: the second stage of Ané, Larget, Baum, Smith and Rokas (2007), and its summaries."""
