"""Reading text from whatever editor or spreadsheet people had, and writing files safely."""

import codecs
import io
import os
import re
import secrets
from pathlib import Path

from lpx.errors import InputError

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# CPLEX writes this over UTF-8 too, so it counts only where that fails.
_LATIN_1_BY_CPLEX = re.compile(rb"(\* |\\)ENCODING=ISO-8859-1\s")
UNDECODED = "\N{REPLACEMENT CHARACTER}"
MB = 10**6
LARGEST_TEXT, MOST_LINES = 50 * MB, 2_000_000
"""Of a text that is no model, such as weights or a baseline."""


def read_bytes(path: Path, limit: int = LARGEST_TEXT) -> bytes:
    """The content of a file that must exist, and hold something but no more than `limit` bytes."""
    content = io.BytesIO()
    try:
        size = path.stat().st_size  # 0 for a pipe or a device
        with path.open("rb") as file:
            while size <= limit and (piece := file.read(MB)):
                content.write(piece)
                size = max(size, content.tell())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if size > limit:
        raise InputError(f"{path} is larger than {limit // MB} MB, the limit for such a file")
    if not size or content.getvalue().isspace():
        raise InputError(f"{path} is empty")
    return content.getvalue()


def read_text(path: Path, limit: int = LARGEST_TEXT) -> str:
    """The text of a file, with plain newlines.

    No code page is guessed: bytes that are not Unicode become `UNDECODED`. They do no harm in a
    comment, and the caller refuses them in a value.
    """
    return within_limit(decode(read_bytes(path, limit), path), path)


def within_limit(text: str, path: Path, lines: int = MOST_LINES) -> str:
    if text.count("\n") > lines:
        raise InputError(f"{path} has more than {lines:,} lines, the limit for such a file")
    return text


def decode(content: bytes, path: Path) -> str:
    """As `read_text`, for content that is already in memory."""
    text = content.decode(_encoding(content), errors="replace")
    if UNDECODED in text and _LATIN_1_BY_CPLEX.match(content):
        text = content.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{path} is a binary file, not text")
    if not text or text.isspace():
        raise InputError(f"{path} is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 betrays itself by the zero half of its first, ASCII, character.
    if content[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if content[:1] == b"\0" else "utf-8"


def write_atomically(path: Path, content: str | bytes) -> None:
    """A reader, or a crash, finds the old content or the new."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot make the folder {folder}: a file is in the way") from None
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"the folder {folder} is not writable")
