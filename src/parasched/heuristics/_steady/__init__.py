"""Search near an old plan, for a new one that moves few jobs."""
