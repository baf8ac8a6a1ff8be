"""Printing. Nothing is read as markup, so that users' names stay text."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

_WIDEST_TABLE = 120
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _printable(text: str, encoding: str | None) -> str:
    encoding = encoding or "utf-8"
    return _CONTROL.sub("?", text).encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "", style: str | None = None) -> None:
    console().print(_printable(text, sys.stdout.encoding), style=style, soft_wrap=True)


def complain(text: str, style: str = "red") -> None:
    console(stderr=True).print(_printable(text, sys.stderr.encoding), style=style, soft_wrap=True)


def warn(text: str) -> None:
    complain(f"Warning: {text}", "yellow")


def show_json(data: object) -> None:
    print(json.dumps(data, indent=2))


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """A table whose first `labels` columns are text and whose others are figures."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, title in enumerate(header):
        table.add_column(title, justify="left" if index < labels else "right", overflow="fold")
    for row in rows:
        table.add_row(*(_printable(cell, sys.stdout.encoding) for cell in row))
    screen = console()
    # A line that is too long reads better than a number that is broken in two.
    screen.width = max(screen.width, _WIDEST_TABLE)
    screen.print(table)
