"""Every prover and bound, on every pair of effects and measures, with data on the boundaries."""
