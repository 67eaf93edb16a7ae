"""Triangular, trapezoidal and bell-shaped fuzzy numbers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from parasched._errors import InputError

Corners = tuple[float, float, float, float]


def centroid(corners: Sequence[float]) -> float:
    """The centre of area of four corners; a single corner is a crisp value."""
    if len(corners) == 1 or corners[3] <= corners[0]:
        return corners[0]
    # Measured from the first corner, so that a narrow number far from 0 loses no digits.
    b, c, d = (corner - corners[0] for corner in corners[1:])
    return corners[0] + (d * d + c * d + c * c - b * b) / (3 * (d + c - b))


def corner_distance(first: Sequence[float], second: Sequence[float]) -> float:
    """The distance of two numbers given as four corners each, or as one each."""
    if len(first) == 1:
        return abs(first[0] - second[0])
    a, b, c, d = (u - v for u, v in zip(first, second, strict=True))
    return math.sqrt((a * a + a * b + b * b + c * c + c * d + d * d) / 6)


def distance(first: FuzzyNumber | float, second: FuzzyNumber | float) -> float:
    """The root mean square gap between the ends of the α-cuts of `first` and `second`."""
    return corner_distance(_corners_of(first), _corners_of(second))


def _corners_of(value: FuzzyNumber | float) -> Corners:
    return value.corners if isinstance(value, FuzzyNumber) else (value, value, value, value)


def check_level(alpha: float) -> None:
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha is {alpha}; give a level from 0 to 1")


class FuzzyNumber(ABC):
    """What all shapes share. `<` and `>` rank by centroid, then mode, then the smaller spread."""

    @property
    @abstractmethod
    def corners(self) -> Corners:
        """The four corners that scheduling works with."""

    @abstractmethod
    def membership(self, x: float) -> float:
        """How possible `x` is, from 0 to 1."""

    @abstractmethod
    def alpha_cut(self, alpha: float) -> tuple[float, float]:
        """The interval of the values whose possibility is at least `alpha`."""

    @property
    def centroid(self) -> float:
        """The centre of its area."""
        return centroid(self.corners)

    @property
    def mode(self) -> float:
        """The middle of the values that are fully possible."""
        return (self.corners[1] + self.corners[2]) / 2

    def _rank(self) -> tuple[float, float, float]:
        low, high = self.alpha_cut(0.5)
        return self.centroid, self.mode, high - low

    def __lt__(self, other: FuzzyNumber | float) -> bool:
        return self._rank() < _rank_of(other)

    def __le__(self, other: FuzzyNumber | float) -> bool:
        return self._rank() <= _rank_of(other)

    def __gt__(self, other: FuzzyNumber | float) -> bool:
        return self._rank() > _rank_of(other)

    def __ge__(self, other: FuzzyNumber | float) -> bool:
        return self._rank() >= _rank_of(other)


def _rank_of(value: FuzzyNumber | float) -> tuple[float, float, float]:
    return value._rank() if isinstance(value, FuzzyNumber) else (value, value, 0.0)


class _Polygon(FuzzyNumber):
    """Straight-sided numbers. Products and quotients are exact at levels 0 and 1."""

    def __post_init__(self) -> None:
        a, b, c, d = self.corners
        if not (math.isfinite(a) and a <= b <= c <= d and math.isfinite(d)):
            raise InputError(
                f"{self!r} is out of order; write finite corners from the smallest to the largest"
            )

    def membership(self, x: float) -> float:
        a, b, c, d = self.corners
        if b <= x <= c:
            return 1.0
        if x <= a or x >= d:
            return 0.0
        return (x - a) / (b - a) if x < b else (d - x) / (d - c)

    def alpha_cut(self, alpha: float) -> tuple[float, float]:
        check_level(alpha)
        a, b, c, d = self.corners
        return a + alpha * (b - a), d - alpha * (d - c)

    def maximum(self, other: _Polygon | float) -> _Polygon:
        """The maximum with `other`, corner by corner."""
        return _polygon(*map(max, self.corners, _corners_of(other)))

    def __add__(self, other: _Polygon | float) -> _Polygon:
        return _polygon(*(u + v for u, v in zip(self.corners, _corners_of(other), strict=True)))

    def __neg__(self) -> _Polygon:
        return _polygon(*(-corner for corner in reversed(self.corners)))

    def __sub__(self, other: _Polygon | float) -> _Polygon:
        return self + -other

    def __rsub__(self, other: float) -> _Polygon:
        return -self + other

    def __mul__(self, other: _Polygon | float) -> _Polygon:
        mine, theirs = self.corners, _corners_of(other)
        support = [mine[i] * theirs[j] for i in (0, 3) for j in (0, 3)]
        core = [mine[i] * theirs[j] for i in (1, 2) for j in (1, 2)]
        return _polygon(min(support), min(core), max(core), max(support))

    def __truediv__(self, other: _Polygon | float) -> _Polygon:
        a, b, c, d = _corners_of(other)
        if a <= 0 <= d:
            raise ZeroDivisionError("the divisor can be 0")
        return self * _polygon(1 / d, 1 / c, 1 / b, 1 / a)

    __radd__ = __add__
    __rmul__ = __mul__


def _polygon(a: float, b: float, c: float, d: float) -> _Polygon:
    return Triangle(a, b, d) if b == c else Trapezoid(a, b, c, d)


@dataclass(frozen=True)
class Triangle(_Polygon):
    """Possible from `a` to `c`, and fully so at `b`."""

    a: float
    b: float
    c: float

    @property
    def corners(self) -> Corners:
        return self.a, self.b, self.b, self.c


@dataclass(frozen=True)
class Trapezoid(_Polygon):
    """Possible from `a` to `d`, and fully so from `b` to `c`."""

    a: float
    b: float
    c: float
    d: float

    @property
    def corners(self) -> Corners:
        return self.a, self.b, self.c, self.d


@dataclass(frozen=True)
class Bell(FuzzyNumber):
    """Membership 1 / (1 + |(x − `centre`) / `width`|^(2·`slope`)), with Behnamian's arithmetic."""

    centre: float
    width: float
    slope: float

    def __post_init__(self) -> None:
        finite = all(map(math.isfinite, (self.centre, self.width, self.slope)))
        if not (finite and self.width > 0 and self.slope > 0):
            raise InputError(
                f"{self!r} is not a bell; give a finite centre, and a width and a slope above 0"
            )

    @property
    def corners(self) -> Corners:
        return self.centre, self.centre, self.centre, self.centre

    def membership(self, x: float) -> float:
        try:
            return 1 / (1 + abs((x - self.centre) / self.width) ** (2 * self.slope))
        except OverflowError:
            return 0.0

    def alpha_cut(self, alpha: float) -> tuple[float, float]:
        check_level(alpha)
        reach = self.width * (1 / alpha - 1) ** (0.5 / self.slope) if alpha else math.inf
        return self.centre - reach, self.centre + reach

    def __add__(self, other: Bell | float) -> Bell:
        centre, width, slope = _bell_parts(other)
        return Bell(self.centre + centre, self.width + width, self.slope + slope)

    def __sub__(self, other: Bell | float) -> Bell:
        centre, width, slope = _bell_parts(other)
        return Bell(self.centre - centre, self.width + width, self.slope + slope)

    def __mul__(self, other: Bell | float) -> Bell:
        centre, width, slope = _bell_parts(other)
        mine, theirs = abs(self.centre), abs(centre)
        return Bell(
            self.centre * centre,
            mine * width + theirs * self.width,
            mine * slope + theirs * self.slope,
        )

    def __truediv__(self, other: Bell | float) -> Bell:
        centre, width, slope = _bell_parts(other)
        mine, theirs = abs(self.centre), abs(centre)
        return Bell(
            self.centre / centre,
            (mine * slope + theirs * self.width) / centre**2,
            (mine * width + theirs * self.slope) / centre**2,
        )

    __radd__ = __add__
    __rmul__ = __mul__


def _bell_parts(value: Bell | float) -> tuple[float, float, float]:
    return (value.centre, value.width, value.slope) if isinstance(value, Bell) else (value, 0, 0)
