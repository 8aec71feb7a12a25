"""Agreement subtrees and rogue taxa (Cranston & Rannala 2007)."""
