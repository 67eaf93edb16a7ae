"""The `partition` formulation: each machine takes one of its listed sequences."""
