"""Lower bounds, relaxations and exact searches: whatever proves a bound without a Pyomo model."""
