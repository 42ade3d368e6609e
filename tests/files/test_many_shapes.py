"""Files with several shapes, and tables whose columns leave doubt."""

import json

import numpy as np
import pytest
import trimesh

import gpusearch as gs
from gpusearch._model.shapes import meshes
from tests.support.meshes import DENTED, block
from tests.support.statistics import assert_mfpt

pytestmark = pytest.mark.filterwarnings("error::gpusearch.GeometryWarning")
CELLS = [np.array(DENTED) * size + (10 * size, 3) for size in (1, 2, 3)]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="cells.txt"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / name

    return save


def _table(row, head="", before="", after="", close=0):
    blocks = (
        before.format(k=k)
        + "".join(
            row.format(k=k, n=n, x=x, y=y) + "\n" for n, (x, y) in enumerate([*cell, *cell[:close]])
        )
        + after
        for k, cell in enumerate(CELLS, 5)
    )
    return head + "".join(blocks)


TABLES = {
    "ids": (_table("{k},{x},{y}", "cell_id,x,y\n"), [5, 6, 7]),
    "names": (_table("{y};{x};HeLa {k}", "Y (µm);X (µm);Name\n"), ["HeLa 5", "HeLa 6", "HeLa 7"]),
    "bare ids": (_table("{k}.0e+00 {x} {y}"), [5, 6, 7]),
    "blank lines": (_table("{x} {y}", after="\n"), [1, 2, 3]),
    "double spacing": (_table("{x}\t{y}\n", after="\n\n"), [1, 2, 3]),
    "NaN": (_table("{x},{y}", after="NaN,NaN\n"), [1, 2, 3]),
    "titles": (_table("{x} {y}", before="# cell {k}\n"), ["cell 5", "cell 6", "cell 7"]),
    "headers": (_table("{x},{y}", before="x,y\n"), [1, 2, 3]),
    "counts": (_table("{x} {y}", before="5\n"), [1, 2, 3]),
    "indices": (_table("{n},{x},{y}"), [1, 2, 3]),
    "closed": (_table("{x},{y}", close=1), [1, 2, 3]),
    "IMOD": (_table("     1 {k:5d} {x:11.2f} {y:11.2f} {k:8d}.00"), [5, 6, 7]),
    "IMOD without numbers": (_table(" {x:11.2f} {y:11.2f} {k:8d}.00"), [5, 6, 7]),
    "napari": (
        _table("{k},polygon,{n},{y},{x}", "index,shape-type,vertex-index,axis-0,axis-1\n"),
        [5, 6, 7],
    ),
    "centroids": (_table("{k},{k}.5,{k}.5,{x},{y}", "roi,mid_x,mid_y,edge_x,edge_y\n"), [5, 6, 7]),
    "Cellpose": ("\n\n".join(",".join(map(str, cell.ravel())) for cell in CELLS), [1, 3, 5]),
}


@pytest.mark.parametrize("name", TABLES)
def test_each_outline_of_a_table(saved, name):
    text, keys = TABLES[name]
    shapes = gs.read_shapes(path := saved(text), scale=2)
    assert list(shapes) == keys
    for key, cell in zip(keys, CELLS, strict=True):
        assert shapes[key] == gs.Polygon(2 * cell) == gs.Polygon.read(path, 2, object=str(key))
    with pytest.raises(ValueError, match=f"3 objects.*{keys[0]}, {keys[1]}"):
        gs.Polygon.read(path)


def test_rows_of_cells_may_be_mixed(saved):
    rows = [
        f"{x},{y},{k}" for points in zip(*CELLS, strict=True) for k, (x, y) in enumerate(points)
    ]
    shapes = gs.read_shapes(saved("\n".join(["x,y,cell", *rows])))
    assert list(shapes.values()) == [*map(gs.Polygon, CELLS)]


RING = np.column_stack([np.cos(turns := np.arange(30) * np.pi / 15), 2 * np.sin(turns)]) + 9


def test_one_outline_stays_one(saved):
    rows = [f"{x},{y}" for x, y in RING]
    labelled = [f"{row},{'exit' if 8 < n < 15 else 'wall'}" for n, row in enumerate(rows)]
    for lines in (
        ["x,y,label", *labelled],
        [rows[0], "", *rows[1:]],
        ["0,1", *rows],
        [",0,1", *(f"{n},{r}" for n, r in enumerate(rows))],
    ):
        assert gs.Polygon.read(saved("\n".join(lines))) == gs.Polygon(RING)
    with pytest.warns(gs.GeometryWarning, match="seems to go on at line 12"):
        assert gs.Polygon.read(saved("\n".join([*rows[:10], "", *rows[10:]]))) == gs.Polygon(RING)


@pytest.mark.parametrize(
    "header", ["# y x", "row col", "% columns: Y X", "PosY PosX", "y (µm) x (µm)", "y x\nµm µm"]
)
def test_headings_say_which_column_is_x(saved, header):
    rows = "".join(f"\n{y} {x}" for x, y in RING)
    assert gs.Polygon.read(saved(header + rows)) == gs.Polygon(RING)


def test_a_guess_of_the_columns_is_said_and_can_be_overruled(saved):
    path = saved("up,across" + "".join(f"\n{y},{x}" for x, y in RING))
    with pytest.warns(gs.GeometryWarning, match="takes 'up' as x"):
        gs.Polygon.read(path)
    assert (
        gs.Polygon.read(path, columns=["across", "up"])
        == gs.Polygon.read(path, columns=[2, 1])
        == gs.Polygon(RING)
    )
    assert gs.Polygon.read(saved("".join(f"7 {x} {y}\n" for x, y in RING))).mended == (
        "took columns 2 and 3 as x and y",
    )


def test_a_bad_cell_spoils_no_other(saved, command, monkeypatch):
    text = (
        TABLES["ids"][0].replace("6,24.0,3.0", "6,oops,3.0")
        + "8,1,1\n"
        + "".join(f"9,{x},{y}\n" for x, y in RING)
    )
    monkeypatch.setattr("gpusearch._files.outline_files.MAX_OUTLINE", 20)
    shapes = gs.read_shapes(path := saved(text))
    assert [shapes[key].volume for key in (5, 7)] == pytest.approx([2.8, 25.2]) and 6 in shapes
    for key, message in ((6, "Line 8 lacks"), (8, "fewer than three"), (9, "at most 20")):
        with pytest.raises(ValueError, match=f"object {key}: .*{message}"):
            shapes[key]
    code, out, _ = command("describe", path, "--plot", path.with_suffix(".png"))
    assert code == 0 and "5 objects, of which 3 refused" in out and "area 25.2" in out
    assert json.loads(command("describe", path, "--json", "--object=7")[1])[
        "area"
    ] == pytest.approx(25.2)


def _obj(*pieces):
    """Each piece is a statement, the box that it is on, and the numbers of its faces."""
    text = ""
    for number, (statement, (vertices, faces, _), chosen) in enumerate(pieces):
        text += statement + "\n" + "".join(f"v {x} {y} {z}\n" for x, y, z in vertices)
        text += "".join(
            f"f {' '.join(str(8 * number + i + 1) for i in faces[k])}\n" for k in chosen
        )
    return text


OUTER, INNER, APART = (
    block((0, 0, 0), (4, 4, 4)),
    block((1, 1, 1), (2, 2, 2)),
    block((4, 0, 0), (8, 4, 4)),
)


@pytest.mark.parametrize("key", "og")
def test_objects_or_groups_are_shapes(saved, key, monkeypatch):
    path = saved(
        _obj(
            (f"{key} cell", OUTER, range(6)),
            (f"{key} nucleus", INNER, range(6)),
            (f"{key} next", APART, range(6)),
        ),
        "a.obj",
    )
    monkeypatch.setattr(meshes.require_few, "__defaults__", (12, "faces"))
    assert {name: shape.volume for name, shape in gs.read_shapes(path).items()} == {
        "cell": 64,
        "nucleus": 1,
        "next": 64,
    }
    assert gs.Mesh.read(path, object="nucleus").volume == 1


def test_one_surface_in_pieces_is_one_mesh(saved):
    path = saved(
        _obj(("o wall", OUTER, range(4)), ("o lid", OUTER, [4, 5]), ("o nucleus", INNER, range(6))),
        "a.obj",
    )
    shapes = gs.read_shapes(path)
    assert list(shapes) == ["wall+lid", "nucleus"]
    assert shapes["wall+lid"] == gs.Mesh(*OUTER[:2], [*["wall"] * 4, "lid", "lid"])
    assert gs.Mesh.read(path, object="wall", close_holes=True)._labels == ("hole",)


def test_cells_that_are_taken_as_one_are_named(saved):
    path = saved(_obj(("", OUTER, range(6)), ("", block((5, 0, 0), (8, 4, 4)), range(6))), "a.obj")
    with pytest.warns(gs.GeometryWarning, match="2 separate parts"):
        assert [room.volume for room in gs.Mesh.read(path).rooms()] == [64, 48]


@pytest.mark.parametrize("backend", ["cpu", pytest.param("reference", marks=pytest.mark.matrix)])
def test_a_face_is_in_each_group_of_its_line(saved, backend, general_kernels):
    lines = ("g a exit", "g b", "g exit", "g f", "g top exit", "g z")
    cell = gs.Mesh.read(saved(_obj(*((line, OUTER, [k]) for k, line in enumerate(lines))), "a.obj"))
    way_out = gs.Surface(label="exit", reactivity=1)
    problem = gs.Search([gs.Surface(label="z", reactivity=0), way_out], way_out, cell=cell)
    result = gs.simulate(problem, gs.Searcher(1), walkers=3000, seed=1, backend=backend)
    assert_mfpt(result, 64 / 48)
    assert result.hit_probabilities.tolist() == [0, 1]
    assert problem.free_area(label="top exit") == problem.free_area(label="top") == 16


def test_names_are_short_and_harmless_in_messages(saved, command):
    pieces = [(f"o \x1b[2J\u202e{k}{'x' * 5000}{k}", INNER, range(6)) for k in range(100)]
    path = saved(_obj(*pieces), "a.obj")
    for name in (None, "other"):
        with pytest.raises(ValueError) as caught:
            gs.Mesh.read(path, object=name)
        assert len(str(caught.value)) < 1500 and str(caught.value).isprintable()
    assert all(
        line.isprintable() and len(line) < 200 for line in command("describe", path)[1].split("\n")
    )


@pytest.mark.parametrize(
    "data, name, message",
    [
        ("# vtk DataFile Version 3.0\n1 2\n", "a.vtk", "VTK file.*STL"),
        ('<?xml version="1.0"?>\n<VTKFile type="PolyData">', "a.obj", "VTK file"),
        (b"\x1f\x8b\x08\0" + bytes(200), "a.stl", "compressed"),
        ("version https://git-lfs.example/spec/v1\nsize 1 2\n", "a.ply", "Git LFS"),
        (b"IMODV1.2" + bytes(300), "a.mod", "IMOD model.*model2point"),
        (b"PK\x03\x04....xl/workbook.xml", "a.xlsx", "workbook"),
        (
            "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nend_header\n1\n",
            "a.ply",
            "points.*no faces",
        ),
        ("v 0 0 0\nv 1 1 1\nl 1 2\n", "a.obj", "lines, but no faces"),
        ("nOFF\n4\n1 1 0\n0 0 0 0\n1 0\n", "a.off", "4 dimensions"),
    ],
)
def test_other_formats_are_named(saved, data, name, message):
    with pytest.raises(ValueError, match=message) as caught:
        gs.read_shapes(saved(data, name))
    assert "damaged" not in str(caught.value)


SCENARIO = """[problem]
kind = "search"
start = "uniform"
cell = { file = "tube.obj", close_holes = { Way-Out = [2, 2, "4"] } }
obstacles = [{ kind = "mesh", shape = { kind = "sphere", center = [2, 2, 0] } }]
targets = [{ kind = "surface", label = "Way-Out" }]
[searcher]
diffusivity = 1
"""


def test_describe_checks_what_a_run_does(saved, command):
    tube = saved(_obj(("", OUTER, range(4))), "tube.obj")
    code, out, _ = command(
        "describe", path := saved(SCENARIO, "s.toml"), "--plot", tube.with_suffix(".png")
    )
    assert code == 0 and "closed 1 hole with the label 'Way-Out'" in out and "61.9056" in out
    for change in (
        "searcher.diffusivity=0",
        "run.method=spectral",
        "run.walkers=0",
        "sweep.nothing=[1]",
    ):
        assert command("describe", path, "--set", change)[0] == 2
    assert "exit (4)" in command("describe", tube, "--close-holes", "exit=2,2,4")[1]
    pair = saved(_obj(("", OUTER, range(6)), ("", block((3, 3, 3), (6, 6, 6)), range(6))), "b.obj")
    code, out, err = command("describe", pair)
    assert code == 2 and "volume       90" in out and "repair" in err
    assert command("describe", pair, "--repair")[0] == 0


def test_stray_lines_neither_part_an_outline_nor_hide_a_point(saved):
    turns = np.arange(12) * np.pi / 6
    loops = [(k * 50 + 9 * np.c_[np.cos(turns), np.sin(turns)]).round(3) for k in (1, 2)]
    first, second = ([f"{x}\t{y}" for x, y in loop] for loop in loops)
    lines = ["```", first[0], "", *first[1:], "", *second[:-2], "", *second[-2:], "```"]
    assert list(gs.read_shapes(saved("\n".join(lines))).values()) == [*map(gs.Polygon, loops)]
    with pytest.raises(ValueError, match="Line 1 lacks a number"):
        gs.Polygon.read(saved("\n".join([f"about {first[0]}", *first[1:]])))


def test_cellposes_lines_may_have_a_title(saved):
    shapes = gs.read_shapes(saved("Outlines of well 3\n\n" + TABLES["Cellpose"][0]))
    assert dict(shapes) == dict(zip((1, 3, 5), map(gs.Polygon, CELLS), strict=True))


def test_groups_that_touch_are_not_united_in_silence(saved):
    path = saved(_obj(("g a", OUTER, range(6)), ("g b", APART, range(6))), "two.obj")
    with pytest.warns(gs.GeometryWarning, match="2 separate parts.*Set object"):
        assert gs.Mesh.read(path).volume == pytest.approx(128)


def test_a_group_that_repeats_faces_labels_them(saved):
    path = saved(_obj(("g cell", OUTER, range(6)), ("g psd", OUTER, range(2))), "psd.obj")
    problem = gs.Search([gs.Surface()], "uniform", cell=gs.Mesh.read(path))
    assert [problem.free_area(label=label) for label in ("cell", "psd")] == [96, 32]


def test_solids_without_names_count_from_1(tmp_path):
    solids = (trimesh.creation.box().apply_translation((x, 0, 0)) for x in (0, 3))
    (path := tmp_path / "two.stl").write_text(
        "".join(s.export(file_type="stl_ascii") for s in solids)
    )
    assert list(gs.read_shapes(path)) == [1, 2]


@pytest.mark.parametrize("mark", ",.")
def test_thousands_beside_whole_numbers(saved, mark):
    points = [(987, 900), (1234, 900), (1300, 1150), (950, 1002)]
    text = "\n".join(f"{x:,}\t{y:,}".replace(",", mark) for x, y in points)
    outline = gs.Polygon.read(saved(text))
    assert outline == gs.Polygon(points) and "thousands" in outline.mended[0]


def test_cells_side_by_side_and_rows_of_coordinates_are_not_guessed(saved):
    turns = np.arange(40) * np.pi / 20
    x, y = 50 + 20 * np.cos(turns), 30 + 10 * np.sin(turns)
    with pytest.raises(ValueError, match="40 columns"):
        gs.read_shapes(saved("\n".join(",".join(map(str, row)) for row in (x, y))))
    with pytest.warns(gs.GeometryWarning, match="may be any of"):
        rows = (",".join(map(str, row)) for row in zip(x, y, x + 99, y, strict=True))
        gs.read_shapes(saved("\n".join(["x,y,x.1,y.1", *rows])))
