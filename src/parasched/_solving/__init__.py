"""The table of methods, the ranges, the time budget, and `auto`."""
