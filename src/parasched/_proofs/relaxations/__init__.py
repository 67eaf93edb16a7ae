"""Bounds for problems too large to prove.

Each is a Lagrangian bound, valid for any multipliers, so it can be stopped at any time and owes
nothing to a solver's accuracy. The one exception is the reduced MILP in `reduced`.
"""
