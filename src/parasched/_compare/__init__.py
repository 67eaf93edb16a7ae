"""Generated problems, comparisons of methods, and the papers' studies."""
