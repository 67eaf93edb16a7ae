"""The rows of the papers' methods."""

from parasched._solving.method import Method

PUBLISHED: dict[str, Method] = {}
