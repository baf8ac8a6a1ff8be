"""The price of outbound wait: the Lagrange multiplier that stands in for its limit."""

import numpy as np

_FIRST_PRICE = 0.25
_HIGHEST_PRICE = 1e6


class Pricing:
    """Each timetable seen is a line, `mean wait + price * excess`, above every price's bound.

    The next price is where the lowest of those lines is highest.
    """

    def __init__(self) -> None:
        self.price = 0.0
        self._lines: set[tuple[float, float]] = set()

    def add(self, mean_wait: float, excess: float) -> None:
        """`excess` is the outbound wait less its limit."""
        self._lines.add((mean_wait, excess))

    def best_bound(self, price: float) -> float:
        """The most that message passing can prove at a price."""
        return min((wait + price * excess for wait, excess in self._lines), default=np.inf)

    def move_on(self) -> bool:
        """Take the most promising price. False if that is the present one."""
        low, high = 0.0, min(max(4 * self.price, _FIRST_PRICE), _HIGHEST_PRICE)
        for _ in range(60):
            middle = (low + high) / 2
            lowest = min(self._lines, key=lambda line: line[0] + middle * line[1], default=(0, 0))
            low, high = (middle, high) if lowest[1] > 0 else (low, middle)
        moved, self.price = abs(low - self.price) > 1e-6 * low, low
        return moved
