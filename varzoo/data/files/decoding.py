"""From bytes to text."""

import codecs
import re

from varzoo.data.files.provenance import Reading
from varzoo.data.text.vocabulary import known_words
from varzoo.display import quoted
from varzoo.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "cp950"),
    *("cp1254", "cp1253", "mac_roman", "cp850", "iso8859_2"),
)
_OPTION = "encoding= (--encoding)"
_HEAD = 2000
"""The bytes that are looked at to tell UTF-16, and the most that one line gives to a sample."""
_SAMPLE = 100_000
"""The characters that are counted to tell mixed text. More would only slow a large file."""
_ZERO_SHARE = 0.3
"""In UTF-16, nearly half the bytes of a table are zero, all on the even or on the odd side."""


def decode(content: bytes, encoding: str | None, reading: Reading) -> str:
    """Decode by the given encoding, else by what the file marks, else by a stated guess."""
    encoding = encoding or _wide_encoding(content)
    if encoding:
        try:
            return content.decode(encoding)
        except (LookupError, TypeError):
            raise InputError(f"There is no encoding {quoted(encoding)}. Try 'cp1252'.") from None
        except ValueError:
            raise InputError(
                f"The file is not valid {quoted(encoding)} text. Name its encoding with {_OPTION}."
            ) from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        pass
    text = content.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text[:_SAMPLE]))
    valid = len(re.findall("[\x80-\ud7ff\ufeff]", text[:_SAMPLE]))
    if valid > 0 and strays <= valid:
        reading.mention("bytes that are not UTF-8 were read as cp1252")
        return text.translate(
            {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
        )
    encoding = _code_page(content)
    reading.mention(f"the text was read as {encoding} (if names look wrong, set the encoding)")
    return content.decode(encoding, "replace")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > _ZERO_SHARE * len(head) > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can only garble names."""
    lines = (line[:_HEAD] for line in content[:1_000_000].splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:50])
    # A table has too few words for letter statistics, so words we know decide first.
    hits = {page: known_words(sample.decode(page, "replace")) for page in _CODE_PAGES}
    best = max(_CODE_PAGES, key=hits.__getitem__)
    if hits[best] > hits["cp1252"] or not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f]", sample):
        return best

    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return match.encoding if match else "cp1252"
