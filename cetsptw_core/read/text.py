"""Local files as bytes, and bytes as text."""

import codecs
import os
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from cetsptw_core.errors import InputError
from cetsptw_core.read import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp850", "mac_roman"]
_REMOTE = re.compile(r"[/\\]vsi\w+[/\\?]|[a-z][a-z0-9+.-]+:/", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))


def is_remote(path: str) -> bool:
    """Whether GDAL would take a path for a network address or one of its virtual files."""
    return _REMOTE.match(path.strip()) is not None


def is_geodatabase(path: Path) -> bool:
    """Whether it is the folder of a File Geodatabase."""
    return (path / "a00000001.gdbtable").is_file()


def local_file(path: str | os.PathLike[str], what: str = "file") -> Path:
    """The absolute path of an ordinary file on this computer."""
    given = os.fspath(path)
    if is_remote(given):
        raise InputError(f"The {what} {given!r} is not on this computer. Download it, and give its path.")
    try:
        found = Path(given).expanduser().absolute()
        if found.is_file() or is_geodatabase(found):
            return found
        fault = "is a folder or device, not a file" if found.exists() else "does not exist"
    except (OSError, RuntimeError) as error:
        fault = f"cannot be opened ({error})"
    raise InputError(f"The {what} {given!r} {fault}. Check the path.")


def read_bytes(path: Path, count: int | None = None) -> bytes:
    """The first `count` bytes of a file, or all of one that is within the limit."""
    try:
        if count is None and path.stat().st_size > limits.MAX_TEXT_BYTES:
            raise InputError(
                f"{path.name} is larger than the limit of {limits.MAX_TEXT_BYTES // 10**6} MB for text "
                "files. Keep only the features needed, or save it as a GeoPackage."
            )
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}. Check its permissions.") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file, with a note if its encoding had to be inferred."""
    notes = []
    chosen = _marked(data) or encoding or _declared(data)
    if chosen is None and (mended := _nearly_utf8(data)):
        return mended, [f"{name} is UTF-8 but for a few bytes, which were read as cp1252."]
    if chosen is None:
        chosen = "utf-8" if is_utf8(data) else likely_code_page(data)
        if chosen != "utf-8":
            notes.append(code_page_note(name, chosen))
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"{name}: {chosen!r} is not an encoding. Give --encoding, such as cp1252.") from None
    except ValueError:
        raise InputError(f"{name} is not {chosen} text. Save it as UTF-8, or give --encoding.") from None
    return text.lstrip("\ufeff").rstrip("\x1a\0"), notes


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def likely_code_page(data: bytes) -> str:
    """The code page in which the accented words look most like words. Western Europe wins a close call."""
    from charset_normalizer import from_bytes

    cells = (found[0] for found in re.finditer(rb'[^\n\r\t,;"<>]+', data))
    sample = b" ".join(islice((cell[:200] for cell in cells if not cell.isascii()), 2_000))
    if _looks_western(sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best and best.encoding == "cp949" and re.search("[\u4e00-\u9fff]", sample.decode("cp949", "ignore")):
        # Chinese read as Korean comes out part Hangul and part Hanja, which Korean names seldom are.
        best = from_bytes(sample, cp_isolation=["gb18030"]).best() or best
    if best:
        return best.encoding
    # Too little text to judge; accented letters are mostly small ones.
    pages = ("latin-1", "cp850", "mac_roman")
    return max(pages, key=lambda page: sum(map(str.islower, sample.decode(page))))


def code_page_note(name: str, code_page: str) -> str:
    return f"{name} is not UTF-8, and was read as {code_page}. If names look wrong, give --encoding."


def tidy(text: str) -> str:
    """Without invisible characters, full-width forms or odd spaces, for parsing."""
    if not text.isascii():
        # NFKC would turn these into a letter and two primes.
        text = text.replace("º", "°").replace("˚", "°").replace("″", '"').replace("\u00b4", "'")
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).replace("−", "-").replace("–", "-")
    return " ".join(text.split())


def shown(value: object) -> str:
    """A user's value, quoted and cut short for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: Iterable[object], most: int = 20) -> str:
    """Some of a user's names, quoted for a message."""
    quoted = [shown(value) for value in values]
    more = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more or "none"


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _declared(data: bytes) -> str | None:
    """The encoding in an XML declaration. Editors often leave one that names a form of Unicode wrongly."""
    found = re.match(rb"\s*<\?xml[^>]{0,80}encoding\s*=\s*[\"']([\w.-]+)", data[:400])
    if not found or found[1].lower().startswith(b"utf") or is_utf8(data):
        return None
    return found[1].decode()


def _nearly_utf8(data: bytes) -> str | None:
    """The text of a UTF-8 file into which something was pasted in another encoding."""
    if is_utf8(data):
        return None
    text = data.decode(errors="surrogateescape")
    stray = len(data) - len(text.encode(errors="ignore"))
    accented = len(text) - len(text.encode("ascii", errors="ignore")) - stray
    if stray * 2 > accented:
        return None
    return text.translate({0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(0x80, 0x100)})


def _looks_western(sample: bytes) -> bool:
    text = sample.decode("cp1252", errors="replace")
    in_runs = re.search(r"[^\x00-\x7f]{4}", text)
    stray_sign = re.search(
        r"\ufffd|[a-zA-Z][†‡\u02c6‰\u2039\u203a\u201a„ƒ¢£¤¥¦¨¯±³¹¼½¾¿”Ÿ][a-zA-Z”„]|[a-z][ŠŽŒ]", text
    )
    return not (in_runs or stray_sign)
