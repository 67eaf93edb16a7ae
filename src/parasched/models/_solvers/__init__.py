"""The MILP solvers. Each gets the same scaled matrix and start, and gives an `Answer`."""
