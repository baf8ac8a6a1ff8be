"""What a bound rests on, as an engine records it: a tree of boxes with their multipliers.

`docs/certificates.md` says what each step means. The checker has its own copy of these constants.
"""

import math
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence

import numpy as np

from milp_loop.base.arrays import Floats, Ints

CLOSE, BOUND, SPLIT = range(3)
UNIT = 2**42  # of a second of the objective
PRICE_UNIT = 2**32

_LARGEST = 2**14  # seconds. Any multipliers give a valid bound, so larger ones are cut down
_ROUNDING_LOSS = 2e-6  # seconds of a bound, given up for zero bits that compress well
_BYTES_IN_MEMORY = 2**26

Step = tuple[int, int, int, int]


class Proof:
    """One search from the widest box. Threads may record different branches at once."""

    def __init__(self, points: Sequence[int] = (), *, ignores_outbound_limit: bool = False) -> None:
        self.points = points  # with shared dwells: the stations that have nodes
        self.ignores_outbound_limit = ignores_outbound_limit
        self._spool = _Spool()
        self.root = Branch(self._spool)

    @property
    def nbytes(self) -> int:
        """Of all numbers so far, unpacked."""
        return self._spool.nbytes

    def steps(self) -> Iterator[tuple[Step, bytes]]:
        """The steps and their numbers, depth first, with every open box closed as it stands."""
        stack = [self.root]
        while stack:
            branch = stack.pop()
            for step, place in branch.bounds:
                yield step, self._spool.read(place)
            yield branch.last_step, b""
            stack += reversed(branch.halves)


class Branch:
    """A box of the search, and what has been shown about it."""

    def __init__(self, spool: "_Spool") -> None:
        self._spool = spool
        self.bounds: list[tuple[Step, range]] = []
        self.last_step: Step = (CLOSE, 0, 0, 0)
        self.halves: tuple[Branch, ...] = ()

    def add_stage(
        self,
        price: float,
        windows: Ints,
        order: Ints,
        edges: Ints,
        messages: Floats,
        keep: Ints | None = None,
    ) -> None:
        """Bound a box of a graph by a sweep from these messages, and shrink it to `keep`."""
        kept = windows if keep is None else keep
        self._record(price, len(edges), windows, kept, order, edges, _whole(messages, len(edges)))

    def add_rungs(
        self,
        price: float,
        windows: Ints,
        messages: Floats,
        passages: tuple[Ints, Floats] | None = None,
    ) -> None:
        """Bound a box of shared dwells, from a message for each second of each window.

        `passages` has the limits of each leg and of the headway, and the messages on them.
        """
        parts = [windows, _whole(messages, windows.size)]
        if passages is not None:
            parts += [passages[0], _whole(passages[1], windows.size)]
        self._record(price, 0 if passages is None else 1, *parts)

    def split(self, variable: int, at: int) -> tuple["Branch", "Branch"]:
        """The box's halves: with the variable up to `at`, and above it."""
        self._require_whole()
        self.last_step = (SPLIT, int(variable), int(at), 0)
        self.halves = halves = Branch(self._spool), Branch(self._spool)
        return halves

    def _record(self, price: float, detail: int, *parts: Ints) -> None:
        self._require_whole()
        numbers = np.concatenate([np.ravel(part).astype("<i8", copy=False) for part in parts])
        step = (BOUND, round(price * PRICE_UNIT), int(detail), len(numbers))
        self.bounds.append((step, self._spool.write(numbers.tobytes())))

    def _require_whole(self) -> None:
        if self.halves:
            raise ValueError("this box has been split")


class _Spool:
    """Bytes that go to a temporary file once there are many."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 (see below)
        self._lock = threading.Lock()
        self.nbytes = 0
        weakref.finalize(self, self._file.close)

    def write(self, content: bytes) -> range:
        with self._lock:
            start = self._file.seek(0, 2)
            self.nbytes = start + self._file.write(content)
            return range(start, self.nbytes)

    def read(self, place: range) -> bytes:
        with self._lock:
            self._file.seek(place.start)
            return self._file.read(len(place))


def _whole(values: Floats, terms: int) -> Ints:
    """Seconds as whole units, rounded as coarsely as a sum of so many terms can bear."""
    grain = 2 ** max(math.floor(math.log2(_ROUNDING_LOSS * UNIT / max(terms, 1))), 0)
    grains = np.rint(np.clip(np.asarray(values, float), -_LARGEST, _LARGEST) * (UNIT / grain))
    return np.asarray(grains.astype(np.int64) * grain)
