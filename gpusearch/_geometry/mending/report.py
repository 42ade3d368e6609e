"""What mending did, in words and in figures."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._wording import counted
from ..boundary import Boundary
from ..rooms import Rooms, rooms_of
from ..topology import first_copies, groups, largest_of_each, numbered

SMALL = 0.01  # Of the volume. A change below this is made without being asked for.
LARGEST_CRUMB = 0.02  # Of the largest room.
MOST_IN_CRUMBS = 0.1  # Of the volume, when asked to repair.
NOTABLE_AREA = 0.05


@dataclass
class Report:
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # Where another mending was as likely.
    reshaped: bool = False  # Whether it took more than merging, turning and a simple lid.
    gain: float = 0.0  # Of volume, as a share, by cutting.
    spot: np.ndarray | None = None  # One place where it was cut.
    lost_area: float = 0.0  # Of faces that went before the surface was closed.

    def lose(self, boundary: Boundary, faces: np.ndarray) -> None:
        self.lost_area += boundary.only(faces).measures()[1]

    def count(self, verb: str, count: int, noun: str, reshapes: bool = False) -> None:
        if count:
            self.notes.append(f"{verb} {counted(int(count), noun)}")
            self.reshaped |= reshapes

    def changes(self, before: tuple[float, float], after: Boundary) -> None:
        """``before`` are the measures when it was first closed."""
        before = before[0], before[1] + self.lost_area
        names = ("volume", "area") if after.points.shape[1] == 3 else ("area", "perimeter")
        first, second = (
            percent(change(*pair)) for pair in zip(before, after.measures(), strict=True)
        )
        self.notes.append(f"the {names[0]} changed by {first} and the {names[1]} by {second}")


def change(before: float, after: float) -> float:
    return after / before - 1 if before > 0 else math.inf


def percent(share: float) -> str:
    if abs(share) < 5e-9:
        return "0%"
    if share > 100:
        return "over 10,000%"
    return f"{100 * share:+.{max(1 - math.floor(math.log10(abs(100 * share))), 0)}f}%"


def _own_parts(uncut: Boundary, boundary: Boundary, rooms: Rooms) -> np.ndarray:
    """The rooms that were parts of their own before the cut: the largest that each part left."""
    part = groups(len(uncut.points), uncut.faces[:, :-1].ravel(), uncut.faces[:, 1:].ravel())
    origin = first_copies(np.vstack([uncut.points, boundary.points]))[len(part) :][boundary.faces]
    face, corner = np.nonzero((origin < len(part)) & (rooms.of_faces < len(rooms.volumes))[:, None])
    room = rooms.of_faces[face]
    return room[largest_of_each(numbered(part[origin[face, corner]]), rooms.volumes[room])]


def without_crumbs(boundary: Boundary, uncut: Boundary, report: Report, repair: bool) -> Boundary:
    """Without the rooms that are tiny beside the largest, unless a label would go with them.

    Only ``repair`` drops what was a part of its own.
    """
    room, volumes = rooms = rooms_of(boundary)
    if not len(volumes):
        return boundary
    is_crumb = np.append(volumes < LARGEST_CRUMB * volumes.max(), True)
    unseen = ~np.isin(boundary.tags, boundary.tags[~is_crumb[room]])
    is_crumb[room[unseen & (room < len(volumes))]] = False
    if not repair and is_crumb[:-1].any():
        is_crumb[_own_parts(uncut, boundary, rooms)] = False

    allowed = MOST_IN_CRUMBS if repair else SMALL * (1 + report.gain) - max(-report.gain, 0)
    order = np.argsort(volumes, kind="stable")
    shares = np.cumsum((volumes * is_crumb[:-1])[order]) / volumes.sum()
    is_crumb[order[shares >= (allowed if allowed > 0 else SMALL)]] = False
    report.count("dropped", is_crumb[:-1].sum(), "crumb", reshapes=True)
    kept = boundary.only(~is_crumb[room])
    if repair and (loss := -change(boundary.measures()[1], kept.measures()[1])) > NOTABLE_AREA:
        report.doubts.append(
            f"the crumbs that were dropped had {loss:.0%} of the surface. If they are organelles, "
            "leave repair out, or give them as an obstacle of their own"
        )
    return kept
