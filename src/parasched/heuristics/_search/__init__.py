"""`search`: annealing, on the engine that suits the problem's structure."""
