"""Outlines from tables of points, as ImageJ and spreadsheets save them, and from Cellpose."""

import csv
import functools
import re
from typing import Any

import numpy as np

from .._model.checks import set_frozen
from .._model.shapes.meshes import MAX_OUTLINE, Polygon, require_few
from .contents import Contents
from .outlines.cellpose import cellpose_outlines
from .outlines.cells import Outlines, Traced, outlines_in
from .outlines.table import read_table
from .text import decode

MOST_LINES = 5_000_000
MAX_BYTES = 2**29


def _lines(data: bytes) -> list[str]:
    if len(data) > MAX_BYTES:
        raise ValueError(f"It is larger than {MAX_BYTES >> 20} MiB. Split it.")
    text = decode(data)[0].rstrip("\0")
    if "\0" in text:
        raise ValueError(
            "It is neither text nor a mesh of a known format. Give an OBJ, STL, PLY or OFF file, "
            "or save the outline as a table of x and y."
        )
    if (count := max(text.count("\n"), text.count("\r"))) > MOST_LINES:
        raise ValueError(f"It has {count:,} lines: use at most {MOST_LINES:,} in a file. Split it.")
    # A table that was copied from a page may stand between fences.
    text = re.sub(r"^```", "#", text.rstrip().removesuffix("```"))
    return text.replace("\ufeff", "").replace("\u00a0", " ").replace("−", "-").splitlines()


def _outlines(lines: list[str], name: str, columns: Any) -> Outlines:
    if columns is None and (found := cellpose_outlines(lines, name, if_unsure=False)):
        return found
    try:
        return outlines_in(read_table(lines), columns)
    except csv.Error as error:
        raise ValueError(f"It is no table ({error}). Save it as a table of x and y.") from None
    except ValueError:
        if columns is None and (found := cellpose_outlines(lines, name, if_unsure=True)):
            return found
        raise


def outline_contents(
    data: bytes, name: str, factors: np.ndarray, repair: bool, labels: Any, columns: Any
) -> Contents:
    cells, notes, doubts = _outlines(_lines(data), name, columns)

    def build(traced: Traced) -> Polygon:
        if traced.trouble:
            raise ValueError(traced.trouble)
        if len(traced.points) < 3:
            raise ValueError("It has fewer than three points, and so no inside. Leave it out.")
        require_few(len(traced.points), MAX_OUTLINE, "vertices")
        outline = Polygon(traced.points * factors, labels, repair=repair)
        set_frozen(outline, mended=(*notes, *outline.mended), _reshaped=traced.was_misread)
        return outline

    builders = {key: functools.partial(build, own) for key, own in cells.items()}
    return Contents(lambda: builders, dimension=2, doubts=doubts)
