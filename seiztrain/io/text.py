"""The one place that decodes text, however it was saved."""

import codecs
from pathlib import Path

from seiztrain.errors import InputError

MAX_BYTES = 32 * 2**20

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | Path) -> str:
    """A file's text, with "\\n" for every line end."""
    with regular_file(path).open("rb") as file:
        return to_text(file.read(MAX_BYTES + 1), str(path))


def to_text(content: bytes, name: str) -> str:
    """As `read_text`, for bytes that come from elsewhere, such as a zip file."""
    if len(content) > MAX_BYTES:
        raise InputError(f"{name}: over {MAX_BYTES >> 20} MB, too large for a text file here")
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else decode(content)
    except UnicodeDecodeError:
        text = "\0"
    text = text.rstrip("\0\x1a") if text.strip("\0") else text  # padding; DOS's end-of-file mark
    if "\0" in text:
        raise InputError(f"{name}: not a text file, or a damaged one; save it as UTF-8 text")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def decode(content: bytes) -> str:
    """UTF-8 where it is valid, else the Western code page."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")


def regular_file(path: str | Path) -> Path:
    """`path`, once it is known to be a file: opening a pipe would wait for ever."""
    path = Path(path)
    if path.is_file():
        return path
    if path.is_symlink() and not path.exists():
        raise InputError(f"{path}: a link to a missing file; fetch it (datalad get, git annex get)")
    if path.is_dir():
        raise InputError(f"{path}: a folder, not a file; name the files in it, as in *.edf")
    cause = "not a file" if path.exists() else "no such file"
    raise InputError(f"{path}: {cause}; check the path")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each Latin letter.
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None
