"""The solver: graph, column generation and search."""
