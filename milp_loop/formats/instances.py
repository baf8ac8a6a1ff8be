"""Instances by path or by bundled name, in whichever form they are."""

from collections.abc import Sequence
from itertools import chain, count
from pathlib import Path

from milp_loop.errors import InputError
from milp_loop.formats.toml import read_toml
from milp_loop.instance import Instance
from milp_loop.validation import suggestion

_PACKAGE = Path(__file__).parent.parent
# A wheel holds the data inside the package; a checkout holds it beside the package.
BUNDLED = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def locate(source: str | Path) -> Path:
    """The file or folder that a path or a bundled name stands for."""
    path = Path(source)
    # A folder of results may well be called `example`, and must not hide the instance.
    if str(source) in bundled_names() and not path.is_file():
        return BUNDLED / f"{source}.toml"
    if not path.exists():
        hint = suggestion(str(source), bundled_names())
        raise InputError(f"{source}: no such file or bundled instance; {hint}")
    return path


def read(source: str | Path) -> Instance:
    """Read an instance from a file, or by a bundled name such as `example`."""
    return read_toml(locate(source))


def labels(sources: Sequence[str | Path]) -> list[str]:
    """A short name for each source, fit for a folder and different from all the others."""
    taken: dict[str, str] = {}
    for source in sources:
        stem = Path(source).resolve().stem or "instance"
        numbered = (f"{stem}-{number}" for number in count(2))
        label = next(name for name in chain([stem], numbered) if name.casefold() not in taken)
        taken[label.casefold()] = label
    return list(taken.values())
