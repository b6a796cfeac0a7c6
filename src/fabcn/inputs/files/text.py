"""A file's bytes and text, in the encodings that editors and spreadsheets save."""

import codecs
import re
import unicodedata
from pathlib import Path

from fabcn.errors import StudyError

MEGABYTE = 10**6
TEXT_LIMIT = 100 * MEGABYTE

# The micro sign of these encodings, as `decode` shows it when it takes them for Windows-1252.
OTHER_MICROS = [
    *("µ".encode(encoding) for encoding in ("utf-8", "cp850")),
    *("μ".encode(encoding) for encoding in ("utf-8", "gbk", "sjis", "euc_kr", "big5", "cp1253")),
]
GARBLED_MICRO = re.compile(rf"(?<!\w)({b'|'.join(OTHER_MICROS).decode('cp1252')})(?=(s|sec|W)\b)")


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise StudyError(
            f"{path} holds {size / MEGABYTE:,.0f} MB, over the limit of {limit // MEGABYTE:,} MB "
            "for such a file; save only the part that you need"
        )


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The file's content, or its first `count` bytes."""
    try:
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise StudyError(f"cannot read {path}: {error.strerror}") from None


def decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")  # digits are the same in every code page
    return re.sub(r"\r\n?", "\n", text.rstrip("\x1a"))


def normalised(text: str) -> str:
    """With one form of each character, and none that is invisible. 10⁻³ becomes 10^-3."""
    if text.isascii():
        return text
    text = GARBLED_MICRO.sub("µ", text)
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    visible = re.sub("[\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]", "", text)
    return unicodedata.normalize("NFKC", visible)
