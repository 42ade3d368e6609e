"""Cytosim's report fiber:point. It lists each fibre from its minus end."""

import re

from ..._model import checks
from ..._model.checks import refusal
from ..._wording import counted, listed
from .traced import Traced, grouped, numbers_of


def is_cytosim(head: str) -> bool:
    return bool(re.search(r"^%\s*(report\s+\w+|identity\s+posX|fiber f\d+:)", head, re.M))


def _frames(lines: list[str]) -> dict[int, list[int]]:
    """The places of the rows of each frame's points. Other reports may stand between them."""
    frames: dict[int, list[int]] = {}
    frame, is_wanted = 0, True
    for place, line in enumerate(lines):
        if not (line := line.strip()).startswith("%"):
            if line and is_wanted:
                frames.setdefault(frame, []).append(place)
        elif found := re.match(r"%\s*frame\s+(\d+)", line):
            frame = int(found[1])
        elif found := re.match(r"%\s*report\s+(\S+)", line):
            is_wanted = bool(re.search(r":points?$", found[1]))
    return frames


def read_cytosim(lines: list[str], frame: object) -> Traced:
    if not (frames := _frames(lines)):
        raise ValueError("It is a report of Cytosim without points. Write `report fiber:point`.")
    number = next(iter(frames)) if frame is None else checks.whole("frame", frame, 0, 10**12)
    if number not in frames:
        raise refusal("frame", frame, f"it has no fibres in such a frame. Use {listed(frames)}.")
    places = frames[number]
    rows = [lines[place].split() for place in places]
    heading = next((line for line in lines[: places[0]] if "posX" in line), "")
    dimension = len(re.findall("pos[XYZ]", heading)) or min(max(len(rows[0]) - 1, 2), 3)
    if dimension == 1:
        raise ValueError("It is a report of Cytosim in one dimension. Give one in two or three.")
    numbers = numbers_of(rows, [place + 1 for place in places], 1 + dimension)
    doubt = f"it has {counted(len(frames), 'frame')}, of which the first is taken. Set frame."
    doubts = [doubt] * (frame is None and len(frames) > 1)
    return Traced(grouped(numbers[:, 1:], numbers[:, 0]), [f"took frame {number}"], doubts)
