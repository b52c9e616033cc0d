"""The constraint graph, its moves and its feasible set."""
