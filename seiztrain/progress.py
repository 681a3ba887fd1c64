"""Progress on standard error: a bar in a terminal, a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

LOG_EVERY_S = 5.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(title: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with each amount of work done."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(title), total=total)
            yield lambda amount: bar.advance(task, amount)
        return

    done, last_said = 0.0, time.monotonic()

    def advance(amount: float) -> None:
        nonlocal done, last_said
        done += amount
        if time.monotonic() - last_said >= LOG_EVERY_S:
            last_said = time.monotonic()
            say(f"{title}: {done / max(total, done, 1):.0%}")

    yield advance


def track(items: Iterable[T], title: str, total: int) -> Iterator[T]:
    with progress(title, total) as advance:
        for item in items:
            yield item
            advance(1)
