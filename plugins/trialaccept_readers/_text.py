"""Decoding a text file, in the one place where that is done."""

import codecs
import re
from contextlib import suppress

from trialaccept import InputError, ReadOptions

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAMES = {"cp1252": "Windows-1252"}
_SCRIPTS = (
    "cp1251",
    "koi8_r",
    "cp866",
    "cp932",
    "euc_jp",
    "gb18030",
    "big5",
    "euc_kr",
    "cp1253",
    "cp1255",
    "cp1256",
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def marked_encoding(head: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes that UTF-16 leaves in Latin text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = (head[start:4096:2] for start in (0, 1))
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return encoding
    return None


def opening(head: bytes) -> str | None:
    """The start of a file as text, or None if it is binary."""
    text = head[:4096].decode(marked_encoding(head) or "latin-1", errors="replace")
    return None if "\0" in text or len(_CONTROL.findall(text)) > len(text) / 50 else text


def as_utf8(data: bytes, options: ReadOptions) -> tuple[bytes, list[str]]:
    """The text in UTF-8 without a mark, and a message if its encoding had to be assumed."""
    if opening(data) is None:
        raise InputError("it is binary, not text. Save it as CSV, Excel or Parquet.")
    encoding = marked_encoding(data) or options.encoding
    messages = []
    if encoding or not _is_utf8(data):
        assumed = None if encoding else _other_script(data) or "cp1252"
        try:
            text = data.decode(encoding or assumed or "")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"line {line} is not {encoding or 'UTF-8 or Windows-1252'} text. The file may be "
                "cut short; if not, name its encoding with --encoding."
            ) from None
        if assumed:
            example = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
            messages.append(
                f"it is not UTF-8, so it was read as {_NAMES.get(assumed, assumed)}. If "
                f"{example and example[0]!r} looks wrong, name the code page, as in --encoding "
                "cp1250."
            )
        data = text.lstrip("\ufeff").encode(errors="replace")
    if not data or data.isspace():
        raise InputError("it is empty. It needs a row for each comparison.")
    # An old end-of-file mark.
    return data.removesuffix(b"\x1a"), messages


def _other_script(data: bytes) -> str | None:
    """The likely code page of text in another alphabet, whose letters come in runs.

    Accents stand alone, and no library tells the Latin code pages apart from a few names.
    """
    runs = re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?){2,}", data[: 1 << 22])
    dense = [run for run in runs if re.search(rb"[\x80-\xff]{2}", run) and len(run) > 3]
    high = sum(byte > 127 for byte in data[: 1 << 22])
    if 2 * sum(byte > 127 for run in dense for byte in run) < high or not dense:
        return None
    from charset_normalizer import from_bytes

    # Numbers and ASCII headers would only dilute the evidence.
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", data[: 1 << 22])[:2000])
    for match in from_bytes(
        b" ".join([words] * (1 + 200 // len(words))), cp_isolation=list(_SCRIPTS)
    ):
        with suppress(UnicodeDecodeError):
            data.decode(match.encoding)
            return match.encoding
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder, view = codecs.getincrementaldecoder("utf-8")(), memoryview(data)
    try:
        for start in range(0, len(data), 1 << 14):
            decoder.decode(view[start : start + (1 << 14)])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
