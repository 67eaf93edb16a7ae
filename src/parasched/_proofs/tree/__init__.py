"""Branch and bound: compiled pruning, with the checker judging the leaves that survive."""
