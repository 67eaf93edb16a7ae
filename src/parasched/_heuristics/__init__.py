"""The default search, the greedy start, and one file per published method."""
