"""Joining Parquet files of one schema into one, without decoding their data.

Encoding is the dearest part of a large run, and no library appends row groups as they are. The
pages are copied, and only the footer is rewritten. It is a Thrift structure in the compact
protocol, whose field numbers are those of `parquet.thrift`.
"""

import io
import mmap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

_MAGIC = b"PAR1"
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _STRUCT = (
    1,
    2,
    3,
    4,
    5,
    6,
    7,
    8,
    9,
    12,
)
_INTEGERS = (_I16, _I32, _I64)
_SCHEMA, _NUM_ROWS, _ROW_GROUPS, _KEY_VALUES = 2, 3, 4, 5  # of the file
_FILE_FIELDS = set(range(1, 8))
_COLUMNS, _GROUP_OFFSET, _ORDINAL = 1, 5, 7  # of a row group
_CHUNK_OFFSET, _METADATA, _PAGE_INDEXES = 2, 3, (4, 5, 6, 7)  # of a column chunk
_PAGE_OFFSETS = (9, 10, 11, 14)  # of its metadata: data, index, dictionary and Bloom filter

# A field's number gives its type and value. A list's value is its items' type and the items.
Struct = dict[int, tuple[int, Any]]


def _read_varint(source: io.BytesIO) -> int:
    value = shift = 0
    while (byte := source.read(1)[0]) > 127:
        value |= (byte & 127) << shift
        shift += 7
    return value | byte << shift


def _read(source: io.BytesIO, kind: int) -> Any:
    if kind in _INTEGERS:
        value = _read_varint(source)
        return (value >> 1) ^ -(value & 1)
    if kind == _BINARY:
        return source.read(_read_varint(source))
    if kind == _LIST:
        size, inner = divmod(source.read(1)[0], 16)
        return inner, [
            _read(source, inner) for _ in range(_read_varint(source) if size == 15 else size)
        ]
    if kind == _STRUCT:
        fields: Struct = {}
        number = 0
        while header := source.read(1)[0]:
            step, inner = divmod(header, 16)
            number = number + step if step else _read(source, _I16)
            fields[number] = inner, None if inner in (_TRUE, _FALSE) else _read(source, inner)
        return fields
    return source.read({_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind])


def _write_varint(out: bytearray, value: int) -> None:
    while value > 127:
        out.append(value & 127 | 128)
        value >>= 7
    out.append(value)


def _write(out: bytearray, kind: int, value: Any) -> None:
    if kind in _INTEGERS:
        _write_varint(out, (value << 1) ^ (value >> 63))
    elif kind == _LIST:
        inner, items = value
        out.append(min(len(items), 15) << 4 | inner)
        if len(items) >= 15:
            _write_varint(out, len(items))
        for item in items:
            _write(out, inner, item)
    elif kind == _STRUCT:
        previous = 0
        for number, (inner, field) in sorted(value.items()):
            step = number - previous
            out.append((step if step < 16 else 0) << 4 | inner)
            if step >= 16:
                _write(out, _I16, number)
            if field is not None:
                _write(out, inner, field)
            previous = number
        out.append(0)
    else:
        if kind == _BINARY:
            _write_varint(out, len(value))
        out += value


def _shift(fields: Struct, numbers: Sequence[int], by: int) -> None:
    for number in numbers:
        if number in fields and fields[number][1]:
            fields[number] = _I64, fields[number][1] + by


def mapped_file(path: Path) -> memoryview:
    with path.open("rb") as file:
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def splice(sources: Sequence[Path], target: Path) -> None:
    """The sources must have been written by one program with one schema."""
    first: Struct = {}
    groups: list[Struct] = []
    rows = 0
    with target.open("wb") as out:
        out.write(_MAGIC)
        for source in sources:
            data = mapped_file(source)
            end = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
            footer = _read(io.BytesIO(data[end:-8]), _STRUCT)
            if unknown := set(footer) - _FILE_FIELDS:
                raise ValueError(f"{source} has footer fields {unknown}, which may hold offsets")
            first = first or footer
            if any(footer.get(field) != first.get(field) for field in (_SCHEMA, _KEY_VALUES)):
                raise ValueError(f"{source} has another schema than {sources[0]}")
            by = out.tell() - len(_MAGIC)
            out.write(data[len(_MAGIC) : end])
            rows += footer[_NUM_ROWS][1]
            for group in footer[_ROW_GROUPS][1][1]:
                _shift(group, [_GROUP_OFFSET], by)
                group.pop(_ORDINAL, None)
                for chunk in group[_COLUMNS][1][1]:
                    _shift(chunk, [_CHUNK_OFFSET], by)
                    _shift(chunk[_METADATA][1], _PAGE_OFFSETS, by)
                    # The optional page indexes hold offsets of their own, so they are dropped.
                    for number in _PAGE_INDEXES:
                        chunk.pop(number, None)
                groups.append(group)
        tail = bytearray()
        _write(
            tail,
            _STRUCT,
            first | {_NUM_ROWS: (_I64, rows), _ROW_GROUPS: (_LIST, (_STRUCT, groups))},
        )
        out.write(tail + len(tail).to_bytes(4, "little") + _MAGIC)
