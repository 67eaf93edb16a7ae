"""The `network` formulation: machines and tools as paths through time."""
