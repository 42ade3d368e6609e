"""From a file's bytes to a TOML document with tidy keys."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from .._model.expressions import DECIMAL_COMMA

MAX_BYTES = 32 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans("“”„‘’−\u00a0\u202f\r", '"""\'\'-  \n', "\ufeff\u200b\x1a")
_BARE_VALUE = re.compile(r"""^([^=#]+=[ \t]*)([^\s"'\[\]{}#,=][^"'\[\]{}#,=]*)(#.*)?$""")
_COMMA_LIST = re.compile(r"=\s*\[\s*(-?\d+(?:,\d+)?(?:,\s+-?\d+(?:,\d+)?)+)\s*\]")


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding), False
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, which all Windows code pages share.
        return data.decode("cp1252", errors="replace"), True


def tidy_key(key: str) -> str:
    return re.sub(r"[-\s]+", "_", key.strip().lower()).replace("centre", "center")


def tidy(value: Any, path: str = "") -> Any:
    if isinstance(value, list):
        return [tidy(item, path) if isinstance(item, dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for written, member in value.items():
        if (key := tidy_key(written)) in table:
            raise ValueError(f"{path}{key} is given twice, in different spellings: keep one.")
        has_labels = key in ("close_holes", "groups")  # Its keys are the user's own text.
        table[key] = member if has_labels else tidy(member, f"{path}{key}.")
    return table


def _respell(text: str) -> str:
    """Lower the case of TOML's own words, and leave strings and comments alone."""
    pattern = r"""("[^"\n]*"|'[^'\n]*'|#.*)|\b(inf(?:inity)?|true|false)\b"""
    return re.sub(pattern, lambda m: m[1] or m[2].lower().removesuffix("inity"), text, flags=re.I)


def parse(text: str, source: str) -> dict[str, Any]:
    lines = _respell(text.replace("\r\n", "\n").translate(_TYPOGRAPHY)).split("\n")

    def refuse(index: int, remedy: str) -> ValueError:
        return ValueError(f"{source}, line {index + 1}, {lines[index].strip()[:80]!r}: {remedy}")

    for index, line in enumerate(lines):
        code = line.partition("#")[0]
        # [0,5, 1,5] is valid TOML, and silently four numbers.
        if (listed := _COMMA_LIST.search(code)) and re.search(r"\d,\d", listed[1]):
            raise refuse(index, f"{DECIMAL_COMMA} In a list, put a space after every comma.")
        if (bare := _BARE_VALUE.match(line)) and not _is_toml(f"value = {bare[2]}"):
            lines[index] = bare[1] + json.dumps(bare[2].strip(), ensure_ascii=False)
    try:
        return tidy(tomllib.loads("\n".join(lines)))
    except RecursionError:
        raise ValueError(f"{source} nests too deeply: flatten its lists and tables.") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        index = int(place[1]) - 1 if place else len(lines) - 1
        if re.search(r"=\s*[-+]?[\d.]+,\d|\d,\d+\s*;", lines[index].partition("#")[0]):
            raise refuse(index, DECIMAL_COMMA) from None
        advice = 'Write key = value, with text such as "pi/12" in quotes.'
        raise refuse(index, f"not valid TOML: {error}. {advice}") from None


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except ValueError:
        return False
    return True


def read_document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(
            f"Cannot read '{path}' ({error.strerror}). Name a scenario file."
        ) from None
    if len(data) > MAX_BYTES:
        raise ValueError(f"'{path}' is larger than {MAX_BYTES >> 20} MiB: use coarser tables.")
    text, guessed = decode(data)
    if "\0" in text:
        raise ValueError(f"'{path}' is not a text file. Name a scenario file, in TOML.")
    document = parse(text, str(path))
    run = document.get("run")
    if guessed and isinstance(run, dict) and not str(run.get("checkpoint", "")).isascii():
        raise ValueError(f"'{path}' names a checkpoint in an unknown code page. Save it as UTF-8.")
    return document
