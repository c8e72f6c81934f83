"""From bytes to lines."""

import codecs

from mskp.errors import InputError
from mskp.formats.options import option

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(data: bytes, encoding: str | None, partial: bool = False) -> tuple[str, str]:
    """The text, with plain line ends, and its encoding. `partial` data may end inside a character."""
    candidates = [encoding] if encoding else _likely_encodings(data)
    for candidate in candidates:
        try:
            text = data.decode(candidate, "replace" if partial else "strict")
            break
        except LookupError:
            raise InputError(f"unknown encoding {candidate!r}") from None
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    else:
        raise InputError(f"line {line} is not {' or '.join(candidates)} text; name the {option('encoding')}")
    if "\0" in text or "\1" in text:
        raise InputError("this is neither text nor a known binary format; save it as CSV or xlsx")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a"), candidate


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if 3 * zeros.count(0) > len(zeros):
            return [encoding]
    # Code pages differ in letters and signs, never in digits, so a wrong one can only garble names.
    return ["utf-8", "cp1252"]
