"""Units of voltage, in the spellings that files have."""

from collections.abc import Sequence
from pathlib import Path

from seiztrain.errors import InputError, warn
from seiztrain.io.recording import Channel
from seiztrain.io.table import read_table

MICROVOLTS = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}

# The micro sign also as UTF-8, Shift JIS and DOS bytes look when taken for Western text.
_MICRO = ("u", "micro", "\xb5", "\N{GREEK SMALL LETTER MU}", "\xe2\xb5", "\u0192\xea", "\xe6")
_PREFIXES = {"n": "nV", "nano": "nV", "m": "mV", "milli": "mV", "": "V"}
_SPELLINGS = {
    prefix + volt: unit
    for prefix, unit in (_PREFIXES | dict.fromkeys(_MICRO, "uV")).items()
    for volt in ("v", "volt", "volts")
}


def voltage_unit(text: str) -> str | None:
    """The key of `MICROVOLTS` that `text` spells, if any."""
    return _SPELLINGS.get(text.lower().replace(" ", "").strip("\0[]()"))


def settle_units(path: Path, channels: Sequence[Channel], fallback: str | None) -> list[Channel]:
    """Take each unit from the header, else from BIDS' channels.tsv, else from `fallback`."""
    if fallback is not None and voltage_unit(fallback) is None:
        raise InputError(f"unit {fallback!r} is not known: use one of {', '.join(MICROVOLTS)}")
    in_doubt = any(not voltage_unit(c.unit) and c.label.strip("-.") for c in channels)
    try:
        listed = _bids_units(path) if in_doubt else {}
    except InputError as error:  # the channels in doubt may never be needed
        warn(str(error))
        listed = {}
    settled = []
    for channel in channels:
        sources = (channel.unit, listed.get(channel.label.upper(), "?"), fallback or "?")
        unit = next(filter(None, map(voltage_unit, sources)), channel.unit)
        settled.append(channel._replace(unit=unit))
    return settled


def _bids_units(path: Path) -> dict[str, str]:
    """By BIDS' inheritance: the nearest table whose name has no part that the recording's lacks."""
    path = path.absolute()
    stem = path.name.removesuffix(".gz").rpartition(".")[0]
    parts = set(stem.split("_"))
    for folder in path.parents[: 4 if stem.startswith("sub-") else 1]:
        tables = [
            table
            for table in folder.glob("*channels.tsv")
            if set(table.name.split("_")[:-1]) <= parts and not table.name.startswith(".")
        ]
        if tables:
            rows = read_table(max(tables, key=lambda table: len(table.name)), ["name"]).rows
            return {
                cells.get("name", "").upper(): cells.get("units", cells.get("unit", ""))
                for _, cells in rows
            }
        if (folder / "dataset_description.json").exists():
            break
    return {}
