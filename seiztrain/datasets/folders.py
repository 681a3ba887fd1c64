"""Finding a data set's files, and deciding when to fetch them."""

import os
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from seiztrain.errors import InputError

SKIPPED_FOLDERS = {"derivatives", "sourcedata", "__macosx"}
SEARCHED_FOLDERS = 2000  # so that a wrong root, such as a home folder, is refused quickly


def default_root(name: str) -> Path:
    """Where downloads go. Not the cache, which people delete."""
    if folder := os.environ.get("SEIZTRAIN_DATA"):
        return Path(folder).expanduser() / name
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", "seiztrain", name)


def as_root(root: str | Path) -> Path:
    return Path(str(root)).expanduser().absolute()


def no_data(name: str, title: str, root: Path, looked_for: str) -> InputError:
    problem = f"holds no {title} data ({looked_for})" if root.exists() else "does not exist"
    return InputError(
        f"{root} {problem}: set data.root to the right folder, "
        f"or fetch the data with: seiztrain download {name} --root {root}"
    )


def walk(root: Path) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder with its files, shallow ones first, following links and skipping hidden names."""
    queue, seen = deque([root] if root.is_dir() else []), set()
    while queue:
        folder = queue.popleft()
        if folder.resolve() in seen or (folder != root and not os.access(folder, os.R_OK)):
            continue
        seen.add(folder.resolve())
        with os.scandir(folder) as listing:
            items = [item for item in listing if not item.name.startswith(".")]
        items.sort(key=lambda item: natural_order(item.name))
        queue.extend(
            Path(item)
            for item in items
            if item.is_dir() and item.name.lower() not in SKIPPED_FOLDERS
        )
        yield folder, [Path(item) for item in items if not item.is_dir()]


def search(root: Path) -> list[Path]:
    """The files of the folders nearest to `root`."""
    return [path for _, files in islice(walk(root), SEARCHED_FOLDERS) for path in files]


def natural_order(name: str) -> list[str | int]:
    """A sort key that puts run-2 before run-10."""
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
