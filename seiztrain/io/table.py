"""Tables as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from seiztrain.errors import InputError
from seiztrain.io.text import read_text

MAX_LINES = 200_000
MAX_TITLE_LINES = 50

_DELIMITERS = "\t;,| "
_MISSING = {"", "n/a", "na", "nan", "none", "null", "-", "#n/a"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.ASCII | re.IGNORECASE)
_MAYBE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by `column_key`


class Table(NamedTuple):
    columns: tuple[str, ...]
    rows: list[Row]
    delimiter: str


def read_table(path: Path, header_has: Collection[str]) -> Table:
    """The table whose header is the first line with one of the columns `header_has`."""
    text = read_text(path)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: over {MAX_LINES:,} lines; give one row for each event")
    lines = io.StringIO(text).readlines()
    if not text.strip():
        raise InputError(f"{path}: the file is empty; a table needs at least its header line")
    try:
        header = _find_header(lines[:MAX_TITLE_LINES], header_has)
        if header is None:
            raise InputError(
                f"{path}: no header line with a column '{next(iter(header_has))}'; "
                "name the columns in the first line"
            )
        return _read_rows(path, lines, *header)
    except csv.Error as error:
        raise InputError(f"{path}: not a table ({error}); check its quotation marks") from error


def column_key(name: str) -> str:
    """One spelling for a column's name.

    >>> column_key(" Start Time (s)"), column_key("eventType"), column_key("onset_sec")
    ('starttime', 'eventtype', 'onset')
    """
    words = re.findall(r"[^\W_]+", name.lower())
    while len(words) > 1 and words[-1] in ("s", "sec", "secs", "seconds", "in"):
        words.pop()
    return "".join(words)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, if they prove one and only one."""
    marks = {
        found[1]
        for cell in cells
        if len(cell) < 40
        and not _MAYBE_GROUPED.fullmatch(cell)
        and (found := re.search(r"([.,])\d+$", cell))
        and cell.count(found[1]) == 1
    }
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, mark: str | None) -> float | None:
    """The number in a cell; None if there is none, or if it could be either of two.

    >>> [parse_number(cell, None) for cell in ("1.5", "1,5", "1.234,5", "1 234", "1,234")]
    [1.5, 1.5, 1234.5, 1234.0, None]
    """
    cell = cell.replace("\N{MINUS SIGN}", "-").removeprefix("'")
    if len(cell) > 40:
        return None
    if _MAYBE_GROUPED.fullmatch(cell):
        if (mark or ".") not in cell:
            return None
    elif grouped := re.fullmatch(r"([+-]?[1-9]\d{0,2}(\D)\d{3}(?:\2\d{3})*)([.,]\d+)?", cell):
        whole, separator, fraction = grouped.groups("")
        is_separator = separator in ".,'\N{RIGHT SINGLE QUOTATION MARK}" or separator.isspace()
        if is_separator and not fraction.startswith(separator):
            cell = whole.replace(separator, "") + fraction
    cell = cell.replace(",", ".")
    return float(cell) if _PLAIN_NUMBER.fullmatch(cell) else None


def _find_header(lines: list[str], wanted: Collection[str]) -> tuple[int, str] | None:
    """The header's line and delimiter. Spaces come last, as a title has them too."""
    for delimiters in (_DELIMITERS[:-1], " "):
        for index, line in enumerate(lines):
            for delimiter in delimiters:
                cells = next(csv.reader([line[:4096]], delimiter=delimiter, skipinitialspace=True))
                keys = [key for key in map(column_key, cells) if key]
                if any(key.isdigit() for key in keys):
                    continue  # a line such as "Start;09:01:17"
                if len(keys) > 1 and any(key in wanted for key in keys):
                    return index, delimiter
    return None


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with "#REF!" or "#1" is none."""
    return cells[0].startswith("# ") or (cells[0].startswith("#") and not any(cells[1:]))


def _read_rows(path: Path, lines: list[str], first: int, delimiter: str) -> Table:
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
    columns = [column_key(cell) for cell in next(reader)]
    named = tuple(filter(None, columns))
    if len(set(named)) < len(named):
        raise InputError(f"{path}: two columns have the same name; rename or remove one")
    width = columns.index(named[-1]) + 1 if named else 0
    rows = []
    for raw in reader:
        cells = [unicodedata.normalize("NFKC", cell).strip() for cell in raw]
        if not any(cells) or _is_comment(cells):
            continue
        if column_key(cells[0]) == columns[0] and list(map(column_key, cells)) == columns:
            continue  # tables pasted end to end
        line = first + reader.line_num
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells under {width} column names; "
                f"put cells that hold {delimiter!r} in quotes"
            )
        if any(cell.partition("\n")[2].count(delimiter) >= max(width - 1, 1) for cell in cells):
            raise InputError(
                f"{path}: a stray quotation mark joins rows up to line {line}; drop it"
            )
        rows.append(Row(line, {key: c for key, c in zip(columns, cells, strict=False) if key}))
    return Table(named, rows, delimiter)
