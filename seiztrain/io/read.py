"""Opening a recording, whatever its format."""

from pathlib import Path

from seiztrain.errors import InputError
from seiztrain.io.edf import open_edf
from seiztrain.io.edf_header import is_edf
from seiztrain.io.mne_raw import READERS, from_raw, open_with_mne
from seiztrain.io.recording import Recording
from seiztrain.io.text import regular_file

__all__ = ["SUFFIXES", "from_raw", "open_recording"]

SUFFIXES = (".edf", ".bdf", *READERS)

_IMPOSTORS = {
    (b"<",): "a web page, not a recording; download the file itself",
    (b"version https://git-lfs",): "a Git LFS pointer; fetch the recording with git lfs pull",
    (b"/annex/", b"../", b".git/annex"): "a git-annex pointer; fetch it with datalad get",
    (b"PK\x03\x04", b"\x1f\x8b"): "a compressed file; unpack it first",
}


def open_recording(path: str | Path, unit: str | None = None) -> Recording:
    """Read the header and annotations. `unit` is for channels that state none."""
    path = regular_file(path)
    with path.open("rb") as file:
        head = file.read(256)
    if not head:
        raise InputError(f"{path}: the file is empty; copy or download it again")
    suffix = next((suffix for suffix in READERS if path.name.lower().endswith(suffix)), None)
    if not suffix and is_edf(head):
        return open_edf(path, unit)
    for beginnings, cause in _IMPOSTORS.items():
        if suffix != ".fif.gz" and head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(beginnings):
            raise InputError(f"{path}: {cause}")
    if suffix:
        return open_with_mne(path, suffix, unit)
    raise InputError(
        f"{path}: not an EDF or BDF file; give a recording in one of {', '.join(SUFFIXES)}"
    )
