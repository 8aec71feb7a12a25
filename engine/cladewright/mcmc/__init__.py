"""The Markov chain over trees and parameters."""
