"""The records of one MCAP file, front to back, however the file ends.

The stock readers give nothing from a cut file, or believe a damaged length and try to allocate it.
"""

import io
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Chunk
from mcap.writer import MCAP0_MAGIC

from steadyhook.errors import InputError

MAX_RECORD_BYTES = 64 << 20  # Twice the largest track file, and four times the largest camera frame.
DAMAGE = (McapError, struct.error, ValueError, OverflowError, RuntimeError, zstandard.ZstdError)
"""What parsing a damaged record may raise. The RuntimeError is lz4's."""
_HEAD = struct.Struct("<BQ")  # Opcode and length.


def stream(body: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(body))


def read_records(
    path: Path, warn: Callable[[str], None], start: int = 0, unpack: bool = True
) -> Iterator[tuple[int, int, bytes]]:
    """Offsets, opcodes and bodies. With `unpack`, each chunk is replaced by what it holds.

    Any offset serves as a later `start`.
    """
    try:
        with open(path, "rb") as file:
            if not MCAP0_MAGIC.startswith(file.read(len(MCAP0_MAGIC))):
                raise InputError(f"{path}: not an MCAP file")
            if start:
                file.seek(start)
            yield from _records(file, lambda text: warn(f"{path}: {text}"), unpack)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _records(file: BinaryIO, warn: Callable[[str], None], unpack: bool) -> Iterator[tuple[int, int, bytes]]:
    size = os.fstat(file.fileno()).st_size
    while (offset := file.tell()) + _HEAD.size <= size:
        opcode, length = _HEAD.unpack(file.read(_HEAD.size))
        if opcode == 0 or length > min(size - file.tell(), MAX_RECORD_BYTES):  # A power cut can leave zeros.
            break
        body = file.read(length)
        if opcode == Opcode.FOOTER:
            if file.read(len(MCAP0_MAGIC)) == MCAP0_MAGIC:
                return
            break
        if opcode != Opcode.CHUNK or not unpack:
            yield offset, opcode, body
            continue
        try:
            records = _unpack(offset, body)
        except DAMAGE:
            warn(f"the chunk at byte {offset} is damaged, and was left out")
        else:
            yield from records
    warn(f"cut short or damaged at byte {offset} of {size}; everything before that was read")


def _unpack(offset: int, body: bytes) -> list[tuple[int, int, bytes]]:
    chunk = Chunk.read(stream(body))
    if chunk.compression not in ("", "zstd", "lz4") or chunk.uncompressed_size > MAX_RECORD_BYTES:
        raise ValueError("not a chunk of MCAP's")
    data = chunk.data
    if chunk.compression == "lz4":
        data = lz4.frame.LZ4FrameDecompressor().decompress(data, chunk.uncompressed_size)
    elif chunk.compression:
        data = zstandard.ZstdDecompressor().stream_reader(data).read(chunk.uncompressed_size)
    if len(data) != chunk.uncompressed_size or chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("wrong checksum")
    records, position = [], 0
    while position < len(data):
        opcode, length = _HEAD.unpack_from(data, position)
        position += _HEAD.size + length
        records.append((offset, opcode, data[position - length : position]))
    return records
