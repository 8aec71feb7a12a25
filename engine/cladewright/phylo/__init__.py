"""The nouns: alignments, trees, splits, samples of trees, and traces."""
