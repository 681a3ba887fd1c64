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


def load_dataset(settings: Mapping[str, Any], cache_dir: Path) -> Dataset:
    """Call `load` of the module that `settings["name"]` names. Warnings are returned, not shown."""
    name = settings.get("name")
    loaders = _loaders()
    if name not in loaders:
        raise InputError(f"there is no data set {name!r}: choose among {', '.join(loaders)}")
    options = {key: value for key, value in settings.items() if key not in ("name", "kind")}
    known = list(inspect.signature(loaders[name]).parameters)[1:]
    if unknown := [key for key in options if key not in known]:
        raise InputError(f"data={name} has no setting {unknown[0]}: it has {', '.join(known)}")
    return loaders[name](Path(cache_dir), **options)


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
    if any(path.name.lower() == f"{case_of(path.name)}-summary.txt" for path in search(root)):
        return {"name": "chbmit", "root": str(root)}
    if sets := bonn.find_sets(root, Problems(skip_unreadable=True)):
        whole = len(sets) == len(bonn.SETS)
        return {"name": "bonn", "root": str(root)} | ({} if whole else {"classes": "/".join(sets)})
    return {"name": "bids", "root": str(root)}


def _loaders() -> dict[str, Callable[..., Dataset]]:
    modules = {
        module.name: importlib.import_module(f"{datasets.__name__}.{module.name}")
        for module in pkgutil.iter_modules(datasets.__path__)
    }
    return {name: module.load for name, module in modules.items() if hasattr(module, "load")}
