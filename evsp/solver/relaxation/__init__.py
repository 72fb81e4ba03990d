"""Flows and column generation, which give bounds and duals."""
