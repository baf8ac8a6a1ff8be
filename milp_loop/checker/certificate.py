"""Reading `certificate.zip`. Nothing in it is trusted: it only says where to look."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Annotated, Literal

import numpy as np
from pydantic import Field

from milp_loop.base.arrays import Ints
from milp_loop.base.errors import InputError
from milp_loop.base.records import Number, Record, Whole, validated
from milp_loop.checker.exact import LARGE

CLOSE, BOUND, SPLIT = range(3)

MOST_BYTES = {"header.json": 10**4, "steps": 4 * 10**8, "numbers": 8 * 10**9}  # unpacked
MOST_NUMBERS = 200_000_000  # of one step
_MOST_RATIO, _ANY_RATIO_BYTES = 200, 10**8


class Header(Record):
    format: Literal[1, 2]
    bound: Annotated[Number, Field(ge=-(10**9), le=10**9)]
    points: tuple[Whole, ...]
    ignores_outbound_limit: bool


@dataclass
class Step:
    kind: int
    a: int
    b: int
    numbers: Ints

    def take(self, count: int) -> Ints:
        require(0 <= count <= len(self.numbers), "a step's size")
        taken, self.numbers = self.numbers[:count], self.numbers[count:]
        return taken


def require(condition: object, part: str) -> None:
    if not condition:
        raise InputError(f"the certificate is damaged, or belongs to another problem: {part}")


class Certificate:
    """Its sizes, its checksums and the shape of its tree are checked before any other work."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        members = archive.infolist()
        require(sorted(m.filename for m in members) == sorted(MOST_BYTES), "its list of files")
        for member in members:
            require(member.compress_type in (0, 8) and not member.flag_bits & 1, "its packing")
            most = max(_MOST_RATIO * member.compress_size, _ANY_RATIO_BYTES)
            if member.file_size > min(most, MOST_BYTES[member.filename]):
                raise InputError(f"the certificate's {member.filename} is too large")
        self.header = validated(Header, json.loads(archive.read("header.json")), "header.json")
        self._archive = archive
        self._steps = np.frombuffer(archive.read("steps"), "<i8").reshape(-1, 4)

        kinds, counts = self._steps[:, 0], self._steps[:, 3]
        require(len(kinds) and kinds.min() >= CLOSE and kinds.max() <= SPLIT, "a step's kind")
        boxes = 1 + np.cumsum((kinds == SPLIT) * 1 - (kinds == CLOSE))
        require(boxes[-1] == 0 and boxes[:-1].all(), "a branch is missing or left over")
        self.depth = int(boxes.max())
        require(self._steps.min() >= -LARGE and self._steps.max() <= LARGE, "a step's numbers")
        require(counts.min() >= 0 and counts.max() <= MOST_NUMBERS, "a step's size")
        require(8 * counts.sum() == archive.getinfo("numbers").file_size, "the count of numbers")
        require(archive.testzip() is None, "a checksum")

    def steps(self) -> Iterator[Step]:
        with self._archive.open("numbers") as stream:
            for row in self._steps:
                kind, a, b, count = row.tolist()
                numbers = np.frombuffer(stream.read(8 * count), "<i8").clip(-LARGE, LARGE)
                require(len(numbers) == count, "the count of numbers")
                yield Step(kind, a, b, numbers)


@contextmanager
def opened(source: Path | IO[bytes]) -> Iterator[Certificate]:
    try:
        archive = zipfile.ZipFile(source)
        certificate = Certificate(archive)
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"the certificate is damaged: {error}") from None
    with archive:
        yield certificate
