"""ImageJ's ROIs and GeoJSON."""

import json
import math
import zipfile

import numpy as np
import pytest
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

import gpusearch as gs

pytestmark = pytest.mark.filterwarnings("error")
TRIANGLE = [[10, 10], [50, 10], [10, 40]]


def polygon(points, **fields):
    roi = ImagejRoi.frompoints(points)
    for name, value in fields.items():
        setattr(roi, name, value)
    return roi


def boxed(kind, **fields):
    return ImagejRoi(roitype=kind, left=5, top=5, right=45, bottom=25, **fields)


def composite(*path):
    steps = np.array(path, np.float32)
    return boxed(ROI_TYPE.RECT, shape_roi_size=len(steps), multi_coordinates=steps)


TURNS = np.arange(8) * math.pi / 4
OCTAGON = 50 + 20 * np.column_stack([np.cos(TURNS), np.sin(TURNS)])
SPLINE = ROI_OPTIONS.SPLINE_FIT | ROI_OPTIONS.SUB_PIXEL_RESOLUTION
ROIS = {
    "triangle": (polygon(TRIANGLE), 600),
    "subpixel": (polygon(np.divide(TRIANGLE, 4)), 37.5),
    "box": (boxed(ROI_TYPE.RECT), 800),
    "rounded": (boxed(ROI_TYPE.RECT, rounded_rect_arc_size=10), 700 + 25 * math.pi),
    "oval": (boxed(ROI_TYPE.OVAL), 200 * math.pi),
    "spline": (polygon(OCTAGON, options=SPLINE), 400 * math.pi),
    "holed": (composite(0, 0, 0, 1, 9, 0, 1, 0, 9, 4, 0, 1, 1, 1, 3, 1, 1, 1, 3, 4), 38.5),
    "parabola": (composite(0, 0, 0, 2, 3, 12, 6, 0, 4), 24),
}


@pytest.mark.parametrize("name", ROIS)
def test_each_kind_of_roi_has_its_area(name, tmp_path):
    (path := tmp_path / "one.roi").write_bytes(ROIS[name][0].tobytes())
    assert gs.Polygon.read(path, 0.5).volume == pytest.approx(ROIS[name][1] / 4, rel=2e-3)


def test_a_set_with_strays(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "RoiSet.zip", "w") as archive:
        archive.writestr("cells/0001-0102.roi", polygon(TRIANGLE).tobytes())
        archive.writestr("__MACOSX/cells/._0001-0102.roi", b"\0\5")
        archive.writestr("notes.txt", "hello")
        archive.writestr("bar.roi", boxed(ROI_TYPE.LINE).tobytes())
        archive.writestr("broken.roi", b"Iout")
        archive.writestr("7.roi", boxed(ROI_TYPE.RECT).tobytes())
    with pytest.warns(gs.GeometryWarning, match="no pixel size"):
        shapes = gs.read_shapes(path)
    assert list(shapes) == ["0001-0102", "bar", "broken", 7]
    assert (shapes["0001-0102"].volume, shapes[7].volume) == (600, 800)
    for key, cause in (("bar", "a line"), ("broken", "damaged")):
        with pytest.raises(ValueError, match=cause):
            shapes[key]
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="cut off"):
        gs.read_shapes(path)


def square(low, high):
    return [[low, low], [high, low], [high, high], [low, high], [low, low]]


def geometry(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(outline, identity=None, nucleus=None, **properties):
    more = {"nucleusGeometry": nucleus} if nucleus else {}
    return {
        "type": "Feature",
        "id": identity,
        "geometry": outline,
        "properties": properties,
        **more,
    }


def volumes(path, document, encoding="utf-8", **options):
    path.write_text(json.dumps(document, sort_keys=True), encoding)
    return {key: own.volume for key, own in gs.read_shapes(path, 1, **options).items()}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("wrap", [list, lambda own: {"type": "FeatureCollection", "features": own}])
def test_qupaths_cells_and_nuclei(wrap, encoding, tmp_path):
    document = wrap(
        [
            feature(geometry(square(0, 99)), "region", objectType="annotation"),
            feature(geometry(square(0, 9)), "a", geometry(square(5, 10)), objectType="cell"),
            feature(geometry(square(20, 30), square(22, 24)), "b", objectType="cell", name="µ"),
        ]
    )
    path = tmp_path / "cells.json"
    assert volumes(path, document, encoding) == {"a": 81, "µ": 96}
    assert volumes(path, document, encoding, part="nucleus") == {"a": 25}
    assert gs.Polygon.read(path, 1, object="region").volume == 99**2


def test_other_geojson(tmp_path):
    path, unit = tmp_path / "cells.geojson", geometry(square(0, 1))
    assert volumes(path, geometry([[x, y, 5] for x, y in square(0, 2)])) == {1: 4}
    two = {"type": "MultiPolygon", "coordinates": [[square(0, 1)], [square(2, 4)]]}
    assert volumes(path, [feature(two), feature(unit, 1)]) == {"1_1": 5, "1_2": 1}
    assert volumes(path, [feature(unit, "PathCellObject")] * 2) == {1: 1, 2: 1}
    for document, cause in [
        ([feature({"type": "Point", "coordinates": [1, 1]})], "no polygon"),
        ([feature(None)], "no polygon"),
        (geometry([[0, 0], [1], "x"]), "not lists of x and y"),
        ({"type": "FeatureCollection", "features": []}, "without any feature"),
    ]:
        with pytest.raises(ValueError, match=cause):
            volumes(path, document)
    path.write_text(json.dumps([feature(unit)])[:-9])
    with pytest.raises(ValueError, match="cut off"):
        gs.read_shapes(path)


def test_an_outline_that_follows_the_pixels_is_warned_of(tmp_path):
    stairs = [(n + step, n) for n in range(10) for step in (0, 1)] + [(10, 10), (0, 10)]
    (path := tmp_path / "wand.roi").write_bytes(polygon(stairs).tobytes())
    with pytest.warns(gs.GeometryWarning, match="follow the pixels' steps"):
        assert gs.Polygon.read(path, 1).area == 40
