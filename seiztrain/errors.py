"""What the user is told when something is wrong."""

import importlib
import logging
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message is one line: the file or setting, the cause and the cure."""


def warn(message: str) -> None:
    """Tell the user of something that was worked around."""
    logging.getLogger("seiztrain").warning(message)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{module} is not installed: in the seiztrain checkout, run pip install '.[{extra}]'"
        ) from error
