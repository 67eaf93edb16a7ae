"""The problem as arrays, with compiled timing and scoring that every heuristic shares."""
