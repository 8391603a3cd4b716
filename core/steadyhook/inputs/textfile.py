"""Reading a user's file, whatever wrote it."""

import gzip
import zlib
from pathlib import Path

from charset_normalizer import from_bytes

from steadyhook.errors import InputError

UNICODE = ("utf_8", "utf_16", "utf_32")
WESTERN = (*UNICODE, "cp1252", "latin_1")
"""Only for files in which a wrong letter cannot change the meaning, such as tables of numbers."""


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file may be gzipped, and the limit is then on what it unpacks to."""
    try:
        with open(path, "rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(max_bytes + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def decode(path: Path, data: bytes, encodings: tuple[str, ...] = WESTERN) -> str:
    """In the first encoding that fits. The library's own ranking is by how much like prose the text is."""
    fits = from_bytes(data, cp_isolation=list(encodings), threshold=float("inf"), preemptive_behaviour=False)
    if not fits:
        raise InputError(f"{path}: not valid Unicode text; save the file as UTF-8")
    return str(min(fits, key=lambda fit: encodings.index(fit.encoding)))


def read_text(path: Path, max_bytes: int, encodings: tuple[str, ...] = UNICODE) -> str:
    return decode(path, read_bytes(path, max_bytes), encodings)
