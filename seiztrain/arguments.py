"""Settings from a config, checked against the annotations of the code that takes them."""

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
