"""Fuzzy numbers, their readings, and scores over several goals. Nothing here knows of jobs."""

from parasched.possibilistic._ahp import ahp_weights
from parasched.possibilistic._numbers import Bell, Trapezoid, Triangle, distance
from parasched.possibilistic._readings import Reading
from parasched.possibilistic._scores import Score

__all__ = ["Bell", "Reading", "Score", "Trapezoid", "Triangle", "ahp_weights", "distance"]
