"""Parsing XML within limits."""

import re
import sys
from collections.abc import Callable, Container
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from trialaccept import InputError, ReadOptions
from trialaccept_readers._text import marked_encoding, opening

MAX_MEGABYTES = 256
MAX_DEPTH = 100


def parse(
    path: Path,
    options: ReadOptions,
    sections: Container[str],
    wanted: Callable[[str, dict[str, str], int], dict[str, str]],
) -> Element:
    """The root element, with only those of its children that are named in `sections`.

    `wanted` gets each tag, its attributes and its line, and gives the attributes to keep.
    """
    if path.stat().st_size > MAX_MEGABYTES << 20:
        raise InputError(f"it is over the limit of {MAX_MEGABYTES} MB for XML. Export less data.")
    encoding = _encoding(path, options)
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    kept: list[bool] = []
    blank_lines = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + blank_lines
        if len(kept) == MAX_DEPTH:
            raise InputError(
                f"line {line} is nested over {MAX_DEPTH} levels deep. Export it again."
            )
        kept.append(not kept or (tag in sections if len(kept) == 1 else kept[-1]))
        if kept[-1]:
            builder.start(tag, wanted(tag, attributes, line))

    def end(tag: str) -> None:
        if kept.pop():
            builder.end(tag)

    def refuse_doctype(*_: object) -> None:
        raise InputError("it has a DOCTYPE, whose entities are not read. Remove it and try again.")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: builder.data(sys.intern(text)) if kept[-1] else None
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        with path.open(encoding=encoding) as file:
            head = file.read(4096)
            text = head.lstrip("\ufeff \t\n")
            blank_lines = head.count("\n") - text.count("\n")
            parser.Parse(text)
            while text := file.read(1 << 18):
                parser.Parse(text)
        parser.Parse("", True)
    except LookupError:
        raise InputError(
            f"it declares the unknown encoding {encoding!r}. Name the right one with --encoding."
        ) from None
    except UnicodeError:
        raise InputError(f"it is not {encoding} text. Name its encoding with --encoding.") from None
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno + blank_lines} is not valid XML ({expat.ErrorString(error.code)})"
            ". The file may be cut short; download or export it again."
        ) from None
    parser.StartElementHandler = parser.EndElementHandler = parser.CharacterDataHandler = None
    return builder.close()  # nothing else refers to it now, so it is freed once used


def _encoding(path: Path, options: ReadOptions) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    if not head.strip(b"\xef\xbb\xbf\xff\xfe \t\r\n"):
        raise InputError("it is empty. Download or export it again.")
    if opening(head) is None:
        raise InputError("it is binary, not XML. Download or export it again.")
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", head)
    # An editor that saves with a mark leaves the old declaration in place.
    return (
        marked_encoding(head) or options.encoding or (declared[1].decode() if declared else "UTF-8")
    )
