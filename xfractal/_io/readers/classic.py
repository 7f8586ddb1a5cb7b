"""The length that a NetCDF-3 header promises. The NetCDF library reads zeros past a file's end."""

import math
from typing import IO

_ITEM_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _Header:
    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        version = file.read(4)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, length: int) -> int:
        raw = self.file.read(length)
        if len(raw) < length:
            raise EOFError("it ends inside its header")
        return int.from_bytes(raw, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def items(self) -> range:
        self.number(4)
        return range(self.count())

    def skip_values(self, item_bytes: int = 1) -> None:
        self.file.seek(_padded(self.count() * item_bytes), 1)

    def skip_attributes(self) -> None:
        for _ in self.items():
            self.skip_values()
            self.skip_values(_ITEM_BYTES[self.number(4)])


def _padded(length: int) -> int:
    return length + -length % 4


def promised_length(file: IO[bytes]) -> int:
    header = _Header(file)
    records = header.count()
    if records == 256**header.count_bytes - 1:
        records = 0  # Written as a stream: the count is unknown.
    lengths = []
    for _ in header.items():
        header.skip_values()
        lengths.append(header.count())
    header.skip_attributes()

    ends, in_record = [0], []
    for _ in header.items():
        header.skip_values()
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = _ITEM_BYTES[header.number(4)] * math.prod(length or 1 for length in shape)
        header.count()
        end = header.number(header.offset_bytes) + size
        if shape and shape[0] == 0:
            in_record.append((end, size))
        else:
            ends.append(end)

    if records and in_record:
        sizes = [size for _, size in in_record]
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends += [end + (records - 1) * stride for end, _ in in_record]
    return max(ends)
