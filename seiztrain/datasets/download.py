"""Fetching files over HTTP: in parallel, with resume, and never keeping a wrong one."""

import errno
import hashlib
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from filelock import FileLock, Timeout

from seiztrain.errors import InputError
from seiztrain.progress import progress, say, track

CONNECTIONS = 8
FIRST_ATTEMPTS = 3  # to reach the server: someone offline should hear so soon
ATTEMPTS = 6  # in a row without getting further, once it has answered
WRONG_COPIES = 3
PAUSE_S = 0.5
TIMEOUT_S = 15
CHUNK = 1 << 18
LARGEST_LIST = 1 << 24
SPARE_BYTES = 100_000_000
DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)


class FetchError(Exception):
    """The server cannot be reached, or does not give the file."""


@dataclass(frozen=True)
class Remote:
    url: str
    path: Path
    is_right: Callable[[Path], bool]

    @property
    def partial(self) -> Path:
        return self.path.with_name(f".{self.path.name}.part")

    def received(self) -> int:
        return self.partial.stat().st_size if self.partial.exists() else 0


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def base_url(url: str) -> str:
    if not str(url).startswith(("http://", "https://")):
        raise InputError(
            f"{url} is not a web address: give one that starts with https:// or http://"
        )
    return url.rstrip("/")


def size_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 0.99e9 else f"{size / 1e6:.3g} MB"


@contextmanager
def downloading_to(root: Path, by_hand: str) -> Iterator[None]:
    """Let one job at a time download to `root`, and turn a failure into advice."""
    root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(root / ".download.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        say(f"Waiting for another download to {root}")
        lock.acquire()
    try:
        yield
    except FetchError as error:
        raise InputError(f"{error}. Run this again to resume, or {by_hand}") from error
    finally:
        lock.release()


def fetch_text(url: str) -> str:
    for attempt in range(1, FIRST_ATTEMPTS + 1):
        with _retrying(url, attempt, FIRST_ATTEMPTS), _open(url) as response:
            content = response.read(LARGEST_LIST)
            if response.length:
                raise IncompleteRead(content, response.length)
            break
    return content.decode("utf-8", errors="replace")


def fetch(remotes: Sequence[Remote], root: Path, title: str) -> None:
    """Fetch all that can be had; raise FetchError at the end if some cannot."""
    if not remotes:
        return
    stop = threading.Event()
    pool = ThreadPoolExecutor(CONNECTIONS)
    try:
        sizes = list(track(pool.map(_size, remotes), "Asking for sizes", len(remotes)))
        needed = sum(max(size - r.received(), 0) for r, size in zip(remotes, sizes, strict=True))
        if needed + SPARE_BYTES > (free := shutil.disk_usage(root).free):
            raise InputError(
                f"{root} has {size_text(free)} free and {title} needs {size_text(needed)} more: "
                "make room, choose another folder, or fetch less"
            )
        say(f"Downloading {title}: {len(remotes)} files, {size_text(needed)}, to {root}")
        with progress(f"Downloading {title}", needed) as advance:
            jobs = [pool.submit(_fetch_one, remote, advance, stop) for remote in remotes]
            failures: list[FetchError] = []
            for job in as_completed(jobs):
                try:
                    job.result()
                except FetchError as error:
                    failures.append(error)
                    if len(failures) >= CONNECTIONS:  # the connection is gone, not one file
                        break
        if failures:
            raise FetchError(f"{failures[0]}{', among others' if failures[1:] else ''}")
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _open(url: str, method: str = "GET", offset: int = 0) -> HTTPResponse:
    headers = {"User-Agent": "seiztrain"} | ({"Range": f"bytes={offset}-"} if offset else {})
    return urlopen(Request(url, headers=headers, method=method), timeout=TIMEOUT_S)


@contextmanager
def _retrying(url: str, attempt: int, attempts: int) -> Iterator[None]:
    """Swallow a network error that another attempt may get past."""
    try:
        yield
    except (OSError, HTTPException, ValueError) as error:
        lasting = isinstance(error, ValueError)
        if isinstance(error, HTTPError):
            error.close()
            lasting = error.code < 500 and error.code not in (408, 429)
            cause = f"HTTP {error.code} {error.reason}"
        elif isinstance(error, OSError) and error.errno in DISK_ERRORS:
            raise
        else:
            cause = str(getattr(error, "reason", error)) or type(error).__name__
        if lasting or attempt >= attempts:
            raise FetchError(f"cannot fetch {url} ({' '.join(cause.split())})") from error
        time.sleep(PAUSE_S * 2 ** (attempt - 1))


def _size(remote: Remote) -> int:
    """0 where the server does not say."""
    for attempt in range(1, FIRST_ATTEMPTS + 1):
        with _retrying(remote.url, attempt, FIRST_ATTEMPTS):
            for method in ("HEAD", "GET"):
                try:
                    with _open(remote.url, method) as response:
                        return int(response.headers.get("Content-Length", 0))
                except HTTPError as error:
                    error.close()
            break
    return 0


def _fetch_one(remote: Remote, advance: Callable[[float], None], stop: threading.Event) -> None:
    remote.path.parent.mkdir(parents=True, exist_ok=True)
    attempt = wrong = furthest = 0
    while not stop.is_set():
        attempt = 1 if remote.received() > furthest else attempt + 1
        furthest = max(furthest, remote.received())
        with _retrying(remote.url, attempt, ATTEMPTS):
            _append(remote, advance, stop)
            if stop.is_set():
                return
            if remote.is_right(remote.partial):
                remote.partial.replace(remote.path)
                return
            remote.partial.unlink()
            wrong, attempt, furthest = wrong + 1, 0, 0
        if wrong == WRONG_COPIES:
            raise FetchError(f"{remote.url} gives wrong bytes (its checksum fails); none were kept")


def _append(remote: Remote, advance: Callable[[float], None], stop: threading.Event) -> None:
    try:
        response = _open(remote.url, offset=remote.received())
    except HTTPError as error:
        if error.code != 416 or not remote.received():
            raise
        error.close()  # nothing lies past what we have
        return
    if response.headers.get_content_type() == "text/html":
        response.close()
        raise ConnectionError("a web page came instead")
    # A server that ignores the range sends the file from its start.
    with response, remote.partial.open("ab" if response.status == 206 else "wb") as file:
        while not stop.is_set() and (chunk := response.read1(CHUNK)):
            file.write(chunk)
            advance(len(chunk))
        if response.length and not stop.is_set():
            raise ConnectionError("the connection dropped")
        file.flush()
        os.fsync(file.fileno())
