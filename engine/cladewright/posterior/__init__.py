"""Summaries and convergence diagnostics of sampled trees and parameters."""
