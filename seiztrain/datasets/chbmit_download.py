"""Which of CHB-MIT's files to fetch, and from where."""

import os
from collections.abc import Collection
from functools import partial
from pathlib import Path
from urllib.parse import quote

from seiztrain.datasets.chbmit_metadata import CASES, case_of, read_checksums
from seiztrain.datasets.chbmit_selection import Selection
from seiztrain.datasets.download import (
    FetchError,
    Remote,
    base_url,
    downloading_to,
    fetch,
    fetch_text,
    sha256_of,
)
from seiztrain.errors import InputError, warn
from seiztrain.files import write_text
from seiztrain.io.text import read_text
from seiztrain.progress import track

PHYSIONET = "https://physionet.org/files/chbmit/1.0.0"
MIRRORS = ("https://physionet-open.s3.amazonaws.com/chbmit/1.0.0", PHYSIONET)  # the faster first
CHECKSUMS = "SHA256SUMS.txt"


def download(root: Path, selection: Selection, url: str | None, *, verify: bool = False) -> None:
    """Fetch the chosen files that `root` lacks; with `verify`, also those it has damaged."""
    selection.check_cases(CASES, "CHB-MIT")
    by_hand = (
        f"copy the case folders ({', '.join(selection.cases) or 'chb01 to chb24, 42.6 GB'}) "
        f"with their summaries from {PHYSIONET}/ into {root}"
    )
    with downloading_to(root, by_hand):
        mirror, text = _first_mirror(url)
        digests = read_checksums(text)
        selection.check_cases({case for name in digests if (case := case_of(name))}, mirror)
        remotes = [
            Remote(f"{mirror}/{quote(name)}", root / name, partial(_has_digest, digests[name]))
            for name in _wanted(digests, selection)
        ]
        write_text(root / CHECKSUMS, text)
        for remote in remotes:  # the folders tell a later run which cases were asked for
            remote.path.parent.mkdir(exist_ok=True)
        if verify:
            _set_aside_damaged([remote for remote in remotes if remote.path.exists()])
        fetch([remote for remote in remotes if not remote.path.exists()], root, "CHB-MIT")


def complete(root: Path, selection: Selection, present: Collection[str], url: str | None) -> None:
    """Fetch what loading needs: the chosen cases, else those begun in `root`, else all."""
    cases = selection.cases or tuple(case for case in CASES if (root / case).is_dir())
    selection = Selection(cases, selection.files)
    if (root / CHECKSUMS).is_file():
        names = _wanted(read_checksums(read_text(root / CHECKSUMS)), selection)
        if present and all((root / name).exists() for name in names if _is_needed(name)):
            return
    elif present and set(cases) <= set(present):  # put there by hand
        return
    try:
        download(root, selection, url)
    except InputError as error:
        way_out = "; data.download=false uses what is there" if present else ""
        raise InputError(f"{error}{way_out}") from error


def _first_mirror(url: str | None) -> tuple[str, str]:
    """The first mirror that answers, and its list of checksums."""
    url = url or os.environ.get("SEIZTRAIN_CHBMIT_URL")
    for mirror in [base_url(url)] if url else MIRRORS:
        try:
            text = fetch_text(f"{mirror}/{CHECKSUMS}")
        except FetchError as error:
            failure = error
            continue
        if read_checksums(text):
            return mirror, text
        failure = FetchError(f"{mirror}/{CHECKSUMS} is not a list of checksums (a login page?)")
    raise failure


def _wanted(digests: dict[str, str], selection: Selection) -> list[str]:
    """Small files first, so that a download cut short has the labels for what it has."""
    names = [
        name
        for name in digests
        if name in ("RECORDS", "SUBJECT-INFO")
        or (
            "/" in name
            and (not selection.cases or case_of(name) in selection.cases)
            and (name.endswith("-summary.txt") or selection.wants(Path(name).name))
        )
    ]
    return sorted(names, key=lambda name: (name.endswith(".edf"), name))


def _is_needed(name: str) -> bool:
    return name.endswith((".edf", "-summary.txt"))


def _has_digest(digest: str, path: Path) -> bool:
    return sha256_of(path) == digest


def _set_aside_damaged(remotes: list[Remote]) -> None:
    for remote in track(remotes, "Checking files", len(remotes)):
        if not remote.is_right(remote.path):
            kept = remote.path.replace(remote.path.with_name(f"{remote.path.name}.replaced"))
            warn(f"{remote.path} fails its checksum: fetching it again; kept as {kept.name}")
