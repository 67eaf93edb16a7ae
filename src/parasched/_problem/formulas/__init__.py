"""The user's own laws: their syntax, their values, and what can be derived about them."""
