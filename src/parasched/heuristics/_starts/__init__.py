"""Constructive heuristics, which build the plans that a search starts from."""
