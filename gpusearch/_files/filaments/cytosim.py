"""Cytosim's report fiber:point. It lists each fibre from its minus end."""

import re

import numpy as np

from ..._model import checks
from ..._model.checks import refusal
from ..._wording import counted, listed
from .traced import Traced, grouped, numbers_of


def is_cytosim(head: str) -> bool:
    return bool(re.search(r"^%\s*(report\s+\w+|identity\s+posX|fiber f\d+:)", head, re.M))


def _frames(lines: list[str]) -> dict[int, list[int]]:
    """The places of the rows of each frame's fibres. Other reports may stand between them."""
    frames: dict[int, list[int]] = {}
    frame, report, is_wanted = 0, "", True
    for place, line in enumerate(lines):
        if not (line := line.strip()).startswith("%"):
            if line and is_wanted:
                frames.setdefault(frame, []).append(place)
        elif found := re.match(r"%\s*frame\s+(\d+)", line):
            frame = int(found[1])
        elif found := re.match(r"%\s*report\s+([\w:]+)", line):
            is_wanted = bool(re.fullmatch("fiber:points?", report := found[1]))
        elif re.match(r"%\s*fiber\s", line):  # The report may be named after a class of fibres.
            is_wanted |= bool(re.search(":points?$", report))
    return frames


def _columns(heading: list[str], width: int) -> list[int]:
    """Those of the fibre's identity and of the coordinates."""
    axes = [heading.index(name) for name in ("posX", "posY", "posZ") if name in heading]
    if len(axes) == 1:
        raise ValueError("It is a report of Cytosim in one dimension. Give one in two or three.")
    identity = heading.index("identity") if "identity" in heading else 0
    return [identity, *(axes or range(1, min(max(width, 3), 4)))]


def read_cytosim(lines: list[str], frame: object) -> Traced:
    if not (frames := _frames(lines)):
        raise ValueError("It is a report of Cytosim without points. Write `report fiber:point`.")
    number = next(iter(frames)) if frame is None else checks.whole("frame", frame, 0, 10**12)
    if number not in frames:
        raise refusal("frame", frame, f"it has no fibres in such a frame. Use {listed(frames)}.")
    places = frames[number]
    rows = [lines[place].split() for place in places]
    heading = next((line for line in reversed(lines[: places[0]]) if "posX" in line), "")
    columns = _columns(heading.replace("%", " ").split(), len(rows[0]))
    numbers = numbers_of(rows, [place + 1 for place in places], max(columns) + 1)[:, columns]
    doubt = f"it has {counted(len(frames), 'frame')}, of which the first is taken. Set frame."
    doubts = [doubt] * (frame is None and len(frames) > 1)
    (starts,) = np.nonzero(np.diff(numbers[:, 0], prepend=np.nan))
    for row in np.delete(starts, np.unique(numbers[starts, 0], return_index=True)[1])[:1]:
        numbers = numbers[:row]
        doubts.append(f"a fibre comes again at line {places[row] + 1}, so the frame ends there.")
    return Traced(grouped(numbers[:, 1:], numbers[:, 0]), [f"took frame {number}"], doubts)
