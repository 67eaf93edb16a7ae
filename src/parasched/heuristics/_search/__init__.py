"""The method `search`: local search, on the engine that suits the problem's structure."""
