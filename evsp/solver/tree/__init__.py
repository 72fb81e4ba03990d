"""Branching and the search of its nodes, which give proofs."""
