"""Bounds for problems too large to prove.

Each holds whenever it is stopped, and only `reduced` depends on a solver's accuracy.
"""
