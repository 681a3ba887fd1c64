"""Checks of the settings that would otherwise fail only once training is under way."""

from collections.abc import Mapping
from typing import Any

from seiztrain.errors import InputError

_CHOICES = {
    "optimizer": ("adamw", "sgd"),
    "schedule": ("cosine", "exponential", "constant"),
    "balance": ("classes", "people", "none"),
    "monitor": ("val/auroc", "val/accuracy", "val/loss", None),
}
_COUNTS = ("batch_size", "max_epoch_windows", "val_windows", "adapt_windows")
_OPTIONAL_COUNTS = ("patience", "epoch_windows")
_AMOUNTS = ("lr", "weight_decay", "momentum", "decay")


def check_settings(config: Mapping[str, Any]) -> None:
    fit = config["model"]["fit"]
    for key, choices in _CHOICES.items():
        if fit[key] not in choices:
            known = ", ".join(choice or "null" for choice in choices)
            raise InputError(f"model.fit.{key} is {fit[key]}: choose from {known}")
    for key in (*_COUNTS, *(key for key in _OPTIONAL_COUNTS if fit[key] is not None)):
        _check_whole(f"model.fit.{key}", fit[key], 1)
    for key in _AMOUNTS:
        if not (isinstance(fit[key], int | float) and fit[key] >= 0):
            raise InputError(f"model.fit.{key} is {fit[key]}: use a number from 0")
    _check_whole("trainer.max_epochs", config["trainer"]["max_epochs"], 1)
    _check_whole("seed", config["seed"], 0)
    _check_whole("split.seed", config["split"].get("seed", 0), 0)
    _check_whole("split.folds", config["split"].get("folds", 1), 1)
    if not str(config["objective"]).startswith("val."):
        raise InputError(f"objective is {config['objective']}: a sweep may only optimise val.KEY")


def _check_whole(key: str, value: Any, lowest: int) -> None:
    if not (isinstance(value, int) and value >= lowest):
        raise InputError(f"{key} is {value}: use a whole number from {lowest}")
