"""From settings, or from a bare path, to a data set."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from seiztrain import datasets
from seiztrain.datasets import bonn
from seiztrain.datasets.base import Dataset
from seiztrain.datasets.chbmit_metadata import case_of
from seiztrain.datasets.entries import Problems
from seiztrain.datasets.folders import as_root, search
from seiztrain.errors import InputError
from seiztrain.io.read import SUFFIXES


def load_dataset(settings: Mapping[str, Any], cache_dir: Path) -> Dataset:
    """Call `load` of the module that `settings["name"]` names. Warnings are returned, not shown."""
    name = settings.get("name")
    load = _loader(name)
    if load is None:
        names = ", ".join(filter(_loader, _modules()))
        raise InputError(f"there is no data set {name!r}: choose among {names}")
    options = {key: value for key, value in settings.items() if key not in ("name", "kind")}
    known = list(inspect.signature(load).parameters)[1:]
    if unknown := [key for key in options if key not in known]:
        raise InputError(f"data={name} has no setting {unknown[0]}: it has {', '.join(known)}")
    dataset = load(Path(cache_dir), **options)
    if dataset.unreadable and not dataset.entries:
        first, *others = dataset.unreadable
        raise InputError(first + (f" ({len(others)} more cannot be read)" if others else ""))
    return dataset


def guess_dataset(path: Path) -> dict[str, Any]:
    """The settings that load whatever `path` holds, without downloading."""
    root = as_root(path)
    if not root.exists():
        raise InputError(f"{path} does not exist: give a recording or a data set's folder")
    if (
        root.suffix.lower() == ".edf"
        and (root.parent / f"{case_of(root.name)}-summary.txt").exists()
    ):
        return {"name": "chbmit", "root": str(root.parent), "files": [root.name]}
    names = [path.name.lower() for path in search(root)]
    if any(name == f"{case_of(name)}-summary.txt" for name in names):
        return {"name": "chbmit", "root": str(root)}
    has_recordings = any(name.endswith(SUFFIXES) for name in names)
    if not has_recordings and (sets := bonn.find_sets(root, Problems(skip_unreadable=True))):
        whole = len(sets) == len(bonn.SETS)
        return {"name": "bonn", "root": str(root)} | ({} if whole else {"classes": "/".join(sets)})
    return {"name": "bids", "root": str(root)}


def _loader(name: Any) -> Callable[..., Dataset] | None:
    if name not in _modules():
        return None
    return getattr(importlib.import_module(f"{datasets.__name__}.{name}"), "load", None)


def _modules() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(datasets.__path__)]
