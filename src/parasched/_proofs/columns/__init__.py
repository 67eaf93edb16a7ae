"""Branch and price: choose one sequence for each machine, so that every job runs once."""
