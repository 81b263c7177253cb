"""The transition functions F of Boutahar (2011, equations 11 and 12), of the distance d = t / n - location."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from cpecon._typing import Floats

LEAST_SPEED = 2.0  # slower transitions cannot be told from a linear or a quadratic trend


class Shape(ABC):
    """F depends on d * speed**power alone. `stages` holds the values of that product at which F passes each mark."""

    name: str
    power: float
    reverts: bool
    stages: Mapping[str, float]

    @abstractmethod
    def curve(self, x: Floats) -> Floats:
        """F at x = d * speed**power."""

    @abstractmethod
    def slope(self, x: Floats, weights: Floats) -> Floats:
        """The derivative of `curve`, whose values at x are `weights`."""

    @abstractmethod
    def bend(self, x: Floats, weights: Floats) -> Floats:
        """Its second derivative."""

    @abstractmethod
    def shortest_span(self, shortest: int) -> int:
        """The fewest rows that the transition may take, if a regime has at least `shortest`."""

    def span(self, speed: float) -> float:
        """The share of the sample from the first stage to the last."""
        return 2 * max(self.stages.values()) / speed**self.power

    def speed(self, span: float) -> float:
        return (self.span(1.0) / span) ** (1 / self.power)

    def weights(self, time: Floats, location: float, speed: float) -> Floats:
        return self.curve((time - location) * speed**self.power)

    def derivatives(self, time: Floats, location: float, speed: float, weights: Floats) -> Floats:
        """Those of `weights` with respect to the location and the log of the speed, shape (n, 2)."""
        x = (time - location) * speed**self.power
        slope = self.slope(x, weights)
        return np.column_stack([slope * -(speed**self.power), slope * x * self.power])


class Logistic(Shape):
    """From the first regime to the second, for good."""

    name, power, reverts = "logistic", 1.0, False
    stages = MappingProxyType({"10%": -math.log(9), "50%": 0.0, "90%": math.log(9)})

    def curve(self, x: Floats) -> Floats:
        return 0.5 + 0.5 * np.tanh(0.5 * x)

    def slope(self, x: Floats, weights: Floats) -> Floats:
        return weights * (1 - weights)

    def bend(self, x: Floats, weights: Floats) -> Floats:
        return weights * (1 - weights) * (1 - 2 * weights)

    def shortest_span(self, shortest: int) -> int:
        return 1


class Exponential(Shape):
    """Away from the second regime, to reach the first at the location, and back again."""

    name, power, reverts = "exponential", 0.5, True
    _FAR, _NEAR = math.sqrt(-math.log(0.1)), math.sqrt(-math.log(0.9))
    stages = MappingProxyType({"10% away": -_FAR, "90% away": -_NEAR, "peak": 0.0, "10% back": _NEAR, "90% back": _FAR})

    def curve(self, x: Floats) -> Floats:
        return 1 - np.exp(-np.minimum(x * x, 100))

    def slope(self, x: Floats, weights: Floats) -> Floats:
        return 2 * x * (1 - weights)

    def bend(self, x: Floats, weights: Floats) -> Floats:
        return (2 - 4 * x * x) * (1 - weights)

    def shortest_span(self, shortest: int) -> int:
        # Any narrower, and the curve would fit a single outlier.
        return max(shortest, 4)


SHAPES: dict[str, Shape] = {shape.name: shape for shape in (Logistic(), Exponential())}
