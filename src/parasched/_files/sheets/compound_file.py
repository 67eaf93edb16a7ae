"""Take a stream out of a compound file, the container of .xls workbooks."""

from __future__ import annotations

import struct
from collections.abc import Collection, Sequence

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ENTRY_BYTES, _SMALL_SECTOR, _LAST_SECTOR = 128, 64, 0xFFFFFFFA


def read_stream(data: bytes, names: Collection[str]) -> bytes:
    """The first stream with one of these lower-case names, or nothing."""
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory_start, _, small_limit, small_start, _, more = struct.unpack_from("<6I", data, 48)
    body, most = data[size:], len(data) // size

    def sector(number: int) -> bytes:
        return body[number * size : (number + 1) * size]

    # The header lists the first sectors of the table of links, and a chain of its own the rest.
    listed = list(_numbers(data[76:512]))
    while more < _LAST_SECTOR and len(listed) < most:
        *numbers, more = _numbers(sector(more))
        listed += numbers
    links = _numbers(b"".join(sector(number) for number in listed[:most] if number < _LAST_SECTOR))
    directory = _chain(body, size, links, directory_start)
    for at in range(0, len(directory), _ENTRY_BYTES):
        name = directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if name.lower() not in names:
            continue
        start, length = struct.unpack_from("<2I", directory, at + 116)
        if length >= small_limit:
            return _chain(body, size, links, start)[:length]
        # Small streams share one that belongs to the first entry, in sectors of their own.
        shared = _chain(body, size, links, struct.unpack_from("<I", directory, 116)[0])
        small_links = _numbers(_chain(body, size, links, small_start))
        return _chain(shared, _SMALL_SECTOR, small_links, start)[:length]
    return b""


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(body: bytes, size: int, links: Sequence[int], number: int) -> bytes:
    sectors: dict[int, bytes] = {}
    while number < len(links) and number not in sectors:  # a damaged chain may run in a circle
        sectors[number] = body[number * size : (number + 1) * size]
        number = links[number]
    return b"".join(sectors.values())
