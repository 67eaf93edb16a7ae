"""The papers' metaheuristics, one per file, with the parts that they share."""
