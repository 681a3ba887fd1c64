"""Settings from a config, checked before the code that takes them runs."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from seiztrain.errors import InputError

_WANTED: dict[Any, tuple[Any, str]] = {
    int: (int, "a whole number"),
    float: (int | float, "a number"),
    bool: (bool, "true or false"),
}


def check_arguments(group: str, function: Callable[..., Any], values: Mapping[str, Any]) -> None:
    parameters = inspect.signature(function).parameters
    for key, value in values.items():
        if key not in parameters:
            raise InputError(f"there is no setting {group}.{key}: drop it")
        kind, name = _WANTED.get(parameters[key].annotation, (object, ""))
        if not isinstance(value, kind):
            raise InputError(f"{group}.{key} is {value}: use {name}")


def check_whole(key: str, value: Any, least: int) -> None:
    if not (isinstance(value, int) and value >= least):
        raise InputError(f"{key} is {value}: use a whole number from {least}")
