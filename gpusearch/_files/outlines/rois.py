"""ImageJ's regions of interest (ROIs), alone or in a set."""

import io
import math
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

import numpy as np

from ..images.stored import decoding
from .drawn import Drawing

if TYPE_CHECKING:
    from roifile import ImagejRoi

MARK = b"Iout"
MAX_BYTES = 2**29  # Of a set, unpacked.
OVAL_EDGES = 360
CURVE_EDGES = 24  # Between two knots of a spline, or along one curve of a path.
_POINTS_OF_STEP = (1, 1, 2, 3, 0)  # Move, line, quadratic, cubic and close, as in Java's paths.


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Without the hidden twins that macOS adds."""
    return [
        own
        for own in archive.infolist()
        if own.filename.lower().endswith(".roi")
        and not PurePosixPath(own.filename).name.startswith("._")
    ]


def is_rois(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(MARK)
    try:
        return bool(_members(zipfile.ZipFile(io.BytesIO(data))))
    except zipfile.BadZipFile:
        return b".roi" in data[:512]  # A set that is cut off.


def _rounded_box(low: np.ndarray, size: np.ndarray, radii: np.ndarray) -> np.ndarray:
    if not radii.all():
        return low + size * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    turns = (np.arange(OVAL_EDGES) + 0.5) * (2 * math.pi / OVAL_EDGES)
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    return low + size / 2 + np.sign(ways) * (size / 2 - radii) + ways * radii


def _spline(knots: np.ndarray) -> np.ndarray:
    """The file keeps only the knots. ImageJ spaces them by the root of their distance."""
    from scipy.interpolate import CubicSpline

    knots = knots[(knots != np.roll(knots, 1, axis=0)).any(axis=1)]
    closed = np.vstack([knots, knots[:1]])
    stops = np.append(0, np.cumsum(np.sqrt(np.linalg.norm(np.diff(closed, axis=0), axis=1))))
    between = np.linspace(stops[:-1], stops[1:], CURVE_EDGES, endpoint=False, axis=1)
    return CubicSpline(stops, closed, bc_type="periodic")(between.ravel())


def _rings_of_path(path: np.ndarray) -> list[np.ndarray]:
    """roifile does not follow curves, which are left where ovals were combined."""
    from scipy.interpolate import BPoly

    rings: list[list[np.ndarray]] = []
    place = 0
    while place < len(path):
        step = int(path[place])
        points = path[place + 1 :][: 2 * _POINTS_OF_STEP[step]].reshape(-1, 2)
        place += 1 + points.size
        if len(points) > 1:
            curve = BPoly(np.vstack([rings[-1][-1], points])[:, None], [0, 1])
            points = curve(np.linspace(0, 1, CURVE_EDGES + 1)[1:])
        if step == 0:
            rings.append([])
        rings[-1] += list(points)
    return list(map(np.array, rings))


def _rings(roi: "ImagejRoi") -> list[np.ndarray] | str:
    """Or what it is instead."""
    from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE

    if roi.multi_coordinates is not None:
        return _rings_of_path(roi.multi_coordinates.astype(float))
    if roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE):
        return "text or an image"
    if roi.roitype in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        whole = roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top
        box = (roi.xd, roi.yd, roi.widthd, roi.heightd) if roi.subpixelrect else whole
        low, size = np.reshape(box, (2, 2)).astype(float)
        arc = math.inf if roi.roitype == ROI_TYPE.OVAL else roi.rounded_rect_arc_size
        return [_rounded_box(low, size, np.minimum(arc, size) / 2)]
    if roi.roitype not in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED):
        return "a line or a set of points"
    points = np.asarray(roi.coordinates(), float)
    is_spline = roi.options & ROI_OPTIONS.SPLINE_FIT and len(np.unique(points, axis=0)) > 2
    return [_spline(points) if is_spline else points]


def _drawing(name: str, data: bytes) -> Drawing:
    from roifile import ImagejRoi

    try:
        with decoding("an ImageJ ROI"):
            roi = ImagejRoi.frombytes(data)
            rings = _rings(roi)
    except ValueError as error:
        return Drawing(name, [], str(error))
    if isinstance(rings, str):
        return Drawing(
            name or roi.name, [], f"This ROI is {rings}, and has no inside. Leave it out."
        )
    return Drawing(name or roi.name, rings)


def read_rois(data: bytes) -> Iterator[Drawing]:
    """In a set, ImageJ names each after its member of the archive."""
    if data.startswith(MARK):
        yield _drawing("", data)
        return
    with decoding("a set of ImageJ's ROIs"):
        members = _members(archive := zipfile.ZipFile(io.BytesIO(data)))
    if sum(own.file_size for own in members) > MAX_BYTES:
        raise ValueError(f"It is larger than {MAX_BYTES >> 20} MiB when unpacked. Split it.")
    with decoding("a set of ImageJ's ROIs"):
        contents = [archive.read(own) for own in members]
    for member, content in zip(members, contents, strict=True):
        yield _drawing(PurePosixPath(member.filename).stem, content)
