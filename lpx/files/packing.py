"""Files compressed with gzip, bzip2 or xz, and how far they may unpack."""

import contextlib
import importlib
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from lpx.disk import MB, read_bytes
from lpx.errors import InputError

ALWAYS_ALLOWED, MOST_RATIO, MOST_UNPACKED = 250 * MB, 100, 1000 * MB


class Packing(NamedTuple):
    tool: str
    module: str
    """Imported when it is needed: Python may have been built without it."""
    mark: bytes


PACKINGS = {
    ".gz": Packing("gzip", "gzip", rb"\x1f\x8b"),
    ".bz2": Packing("bzip2", "bz2", rb"BZh\d(1AY|\x17rE)"),
    ".xz": Packing("xz", "lzma", rb"\xfd7zXZ"),
}


def packing_named(path: Path) -> Packing | None:
    return PACKINGS.get(path.suffix.lower())


def packing_of(content: bytes) -> Packing | None:
    return next((way for way in PACKINGS.values() if re.match(way.mark, content)), None)


def packed(path: Path, content: bytes) -> bytes:
    """As the name asks. The same content gives the same bytes."""
    if (way := packing_named(path)) is None:
        return content
    options = {"mtime": 0} if way.tool == "gzip" else {}
    return bytes(importlib.import_module(way.module).compress(content, **options))


def unpacked(path: Path, content: bytes, most: int = MOST_UNPACKED) -> bytes:
    """Decompressed if it is compressed, whatever the name says."""
    if (way := packing_of(content)) is None:
        return content
    result = io.BytesIO()
    try:
        result.writelines(_pieces(path, _opened(path, way, content), len(content), most))
    except (InputError, MemoryError):
        raise
    except EOFError:
        raise InputError(f"{path} is truncated: its {way.tool} stream breaks off") from None
    except Exception as error:  # each of the modules has its own type
        raise InputError(f"{path} is a damaged {way.tool} file: {error}") from None
    return result.getvalue()


def lines_of(path: Path, longest: int) -> Iterator[bytes]:
    """Of a file that may be compressed, as far as its stream is sound."""
    with path.open("rb") as file:
        way = packing_of(file.read(16))
    if way is None:
        with path.open("rb") as file:
            yield from _lines(path, file, longest)
        return
    content = read_bytes(path, MOST_UNPACKED)
    with _until_damage():  # first the size alone, which is quick
        for _ in _pieces(path, _opened(path, way, content), len(content), MOST_UNPACKED):
            pass
    with _until_damage():
        yield from _lines(path, _opened(path, way, content), longest)


def _opened(path: Path, way: Packing, content: bytes) -> Any:
    try:
        return importlib.import_module(way.module).open(io.BytesIO(content))
    except ImportError:
        raise InputError(f"{path}: this Python has no {way.module}; unpack the file") from None


def _pieces(path: Path, stream: IO[bytes], size: int, most: int) -> Iterator[bytes]:
    limit = min(max(ALWAYS_ALLOWED, MOST_RATIO * size), most)
    while piece := stream.read(MB):
        if stream.tell() > limit:
            raise InputError(
                f"{path} unpacks to more than {limit // MB} MB, the limit for a compressed file "
                "of its kind and size"
            )
        yield piece


def _lines(path: Path, stream: IO[bytes], longest: int) -> Iterator[bytes]:
    while line := stream.readline(longest + 1):
        if len(line) > longest:
            raise InputError(f"{path} has a line of more than {longest // MB} MB, the limit")
        yield line


@contextlib.contextmanager
def _until_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        return
