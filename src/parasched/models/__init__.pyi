from parasched._solving.modelling import build, export, read_solution

__all__ = ["build", "export", "read_solution"]
