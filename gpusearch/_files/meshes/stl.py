"""STL, which trimesh reads once it is in its plain form."""

import io
import re

from ..._model.meshes import require_few
from .parts import CutOff, Part, require_all, text_of, with_points


def read_stl(data: bytes) -> dict[str, Part]:
    from trimesh.exchange.stl import load_stl

    # Some programs leave the count at 0, and some add a few bytes at the end.
    count = int.from_bytes(data[80:84], "little") or max(len(data) - 84 + 49, 0) // 50
    spare, names = len(data) - (84 + 50 * count), list[str]()
    if 0 <= spare < 1024 or not re.search(r"^\s*facet", text_of(data[:2000]), re.I | re.M):
        if spare < 0:
            raise CutOff(f"it has {len(data):,} bytes of {84 + 50 * count:,}")
        require_few(count)
        data = data[:80] + count.to_bytes(4, "little") + data[84 : 84 + 50 * count]
    else:
        count, data = _plain(text_of(data), names)
    if count < 4:
        raise CutOff("it has fewer than 4 faces")
    try:
        loaded = load_stl(io.BytesIO(data))
    except ValueError as error:
        raise CutOff(error) from error
    pieces = loaded.get("geometry", {"": loaded})
    require_all(sum(len(piece["faces"]) for piece in pieces.values()), count)
    return {
        names[int(key)] if key else "".join(names[:1]): Part(piece["vertices"], piece["faces"])
        for key, piece in pieces.items()
    }


def _plain(text: str, names: list[str]) -> tuple[int, bytes]:
    """How many faces a text has; and the text with no normals, and numbers for its ``names``."""
    if "endsolid" not in text.rstrip()[-1000:].lower():
        raise CutOff("endsolid is missing")

    def numbered(line: re.Match[str]) -> str:
        name = line[1].strip()
        names.append(f"{name} {len(names) + 1}" if name in names else name)
        return f"solid {len(names) - 1}"

    require_few(count := text.count("endfacet") + text.count("ENDFACET"))
    text = re.sub(r"^[ \t]*solid(.*)", numbered, text, flags=re.I | re.M).lower()
    text = re.sub(r"facet\s+normal.*", "facet normal 0 0 0", re.sub("endsolid.*", "endsolid", text))
    return count, with_points(text).encode("ascii", "replace")
