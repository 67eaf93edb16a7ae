"""Bounds and proofs that see shared tools."""
