"""From the bytes of a text file to its lines, however it was saved."""

import codecs
import gzip
import re
import unicodedata
import zlib

from xfractal._io.readers.errors import reading
from xfractal._io.readers.sources import Source

_GZIP = b"\x1f\x8b"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = {"\ufeff": "", "\u200b": "", "\x1a": "", "\u2212": "-", "\u2013": "-"}
_PLAIN |= dict.fromkeys("\x85\u2028\u2029", "\n")


def preview(head: bytes) -> str | None:
    """The start of a file as text, or None if it is binary."""
    if head.startswith(_GZIP):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, 2**16)
        except zlib.error:
            return None
    text = _decode(head)
    return None if re.search(r"[\x00-\x08\x0e-\x19\x1c-\x1f]", text) else text


def read_lines(source: Source) -> list[str]:
    with reading(source.name), source.stream() as file:
        raw = file.read()
        raw = gzip.decompress(raw) if raw.startswith(_GZIP) else raw
    return _decode(raw).split("\n")


def _decode(raw: bytes) -> str:
    text = raw.decode(_encoding(raw), errors="replace")
    # This makes plain spaces of no-break ones, and plain digits of full-width ones.
    text = unicodedata.normalize("NFKC", text)
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    for encoding, zeros in (("utf-16-le", raw[1:2000:2]), ("utf-16-be", raw[:2000:2])):
        if zeros.count(0) > 0.7 * len(zeros):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(raw)
    except UnicodeDecodeError:
        # Whatever the code page, the numbers are the same: only a label can come out wrong.
        return "cp1252"
    return "utf-8"
