"""Meshes and outlines as people have them."""

import json

import numpy as np
import pytest
import trimesh

import gpusearch as gs
from gpusearch._model.shapes import meshes
from tests.support.meshes import DENTED, cuboid, sphere
from tests.support.scenarios import MESHES, bits

VERTICES, QUADS, LABELS = cuboid((2, 1, 3))
BOX = gs.Mesh(VERTICES, QUADS)
CLEAN = gs.Mesh(np.round(sphere(1, 0.2).vertices * 1024) / 1024, sphere(1, 0.2).faces)


def _obj(offset=0):
    lines = [f"v {x} {y} {z}" for x, y, z in VERTICES]
    for face, label in zip(QUADS, LABELS, strict=True):
        lines += [f"g side {label}", f"usemtl {label[1]}"]
        lines.append("f " + " ".join(f"{i + 1 + offset}/1/1" for i in face))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: gs.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), r"crosses.*\(0.5, 0.5\)"),
        (lambda: gs.Polygon([(0, 0), (1, 1), (2, 2)]), "encloses nothing"),
        (lambda: gs.Polygon(DENTED, ["a"]), "one for each edge, 5"),
        (
            lambda: gs.Mesh(np.where(VERTICES > 1, np.nan, VERTICES), QUADS),
            r"vertices\[1\].*finite",
        ),
        (lambda: gs.Mesh(VERTICES, [[0, 1, 8]]), "from 0 to 7"),
        (lambda: gs.Mesh(VERTICES, np.zeros((meshes.MAX_FACES + 1, 3), int)), "at most 2,000,000"),
        (lambda: gs.Search([gs.Surface()], obstacles=[sphere(5)] * 400), "at most 8,000,000"),
        (lambda: gs.Search([gs.Surface()], (1, 1.5), cell=gs.Polygon(DENTED)), "outside the cell"),
        (
            lambda: gs.Search([gs.Surface()], "uniform", cell=BOX, obstacles=[gs.Sphere(0.6)]),
            "wall.*Mesh.from_shape",
        ),
        (
            lambda: gs.Search([gs.Surface()], "uniform", 3, obstacles=[BOX, gs.Sphere(0.1)]),
            "overlaps",
        ),
        (lambda: gs.Search([gs.Surface()], radius=3, obstacles=[BOX]), "inside obstacles"),
        (
            lambda: gs.simulate(MESHES["outline"][0], gs.Searcher(1, 1, directions=gs.Gaussian(0))),
            "Use Isotropic",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("kind", ["obj", "stl", "stl_ascii", "ply", "ply_ascii", "off"])
def test_every_format_gives_the_same_mesh_and_is_missed_if_cut_off(tmp_path, kind):
    path, whole = (
        tmp_path / f"Zelle µ.{kind[:3].upper()}",
        trimesh.Trimesh(CLEAN.vertices, CLEAN.faces, process=False),
    )
    data = (
        whole.export(file_type="ply", encoding="ascii")
        if kind == "ply_ascii"
        else whole.export(file_type=kind)
    )
    text = kind not in ("stl", "ply") and (data if isinstance(data, str) else data.decode())
    forms = (
        [text.encode(), text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16")]
        if text
        else [data]
    )
    for form in forms:
        path.write_bytes(form)
        read = gs.Mesh.read(path, scale=2)
        assert np.array_equal(read.faces, CLEAN.faces)
        np.testing.assert_allclose(read.vertices, 2 * CLEAN.vertices, atol=2e-8)
    path.write_bytes(forms[0][: len(forms[0]) * 7 // 8])
    with pytest.raises(ValueError, match="cut off|If the file is whole"):
        gs.Mesh.read(path, close_holes=kind != "obj")


def test_objects_groups_and_materials(tmp_path, command):
    (path := tmp_path / "two.obj").write_text(f"o first\n{_obj()}o second one\n{_obj(8)}")
    with pytest.raises(ValueError, match="2 objects.*first, second one"):
        gs.Mesh.read(path)
    assert gs.Mesh.read(path, object="second one") == gs.Mesh(
        VERTICES, QUADS, [f"side {x}" for x in LABELS]
    )
    assert gs.Mesh.read(path, object="first", labels_from="materials")._labels == ("x", "y", "z")
    out = command(
        "describe", path, "--object=first", "--scale=2", "--json", "--plot", tmp_path / "m.png"
    )[1]
    facts = json.loads(out)
    assert (facts["volume"], facts["area"], facts["labels"]["side +x"]) == (48, 88, 2)
    assert facts["mended"] == ["cut 6 polygons into triangles"] and (tmp_path / "m.png").exists()


@pytest.mark.parametrize(
    "head, row, encoding",
    [
        ("", "{x}\t{y}", "utf-8"),
        ("", "  {x}   {y} ", "utf-8"),
        ("X,Y\n", "{x},{y}", "utf-8-sig"),
        (" ,Area,X,Y\n", "{n},0,{x},{y}", "utf-8"),
        ("Zelle 3, Größe in µm\n\ny (µm);x (µm)\n", "{Y};{X}", "cp1252"),
        ("sep=;\n", "{n};{X};{Y};", "utf-16"),
        ('"x","y"\n', '"{n}","{X}","{Y}"', "utf-8"),
        ("# traced\n", "{X} {Y}", "utf-8"),
        ("", "{n}, {x}, {y}, 7", "utf-8"),
        ("Label\tX\tY\n", "cell 1\t{X}\t{Y}", "utf-16-le"),
    ],
)
@pytest.mark.parametrize("repeats", [0, 1])
def test_outlines_as_they_are_saved(tmp_path, head, row, encoding, repeats):
    rows = [
        row.format(
            n=n,
            x=float(x),
            y=float(y),
            X=f"{x:.1f}".replace(".", ","),
            Y=f"{y:.1f}".replace(".", ","),
        )
        for n, (x, y) in enumerate(DENTED + DENTED[:repeats], 1)
    ]
    (path := tmp_path / "outline.csv").write_bytes(
        (head + "\r\n".join(rows) + "\r\n\r\n").encode(encoding)
    )
    assert gs.Polygon.read(path) == gs.Polygon(DENTED)


@pytest.mark.parametrize(
    "row", ['"{0:,.2f}","{1:,.2f}"', "{0:_.2f};{1:_.2f}", "{0:,.2f}\t{1:,.2f}"]
)
def test_marks_between_thousands(tmp_path, row):
    text = "\n".join(row.format(*point) for point in 1100 * np.array(DENTED))
    (tmp_path / "o.csv").write_text(
        text.replace(".", ",").replace("_", ".") if "_" in row else text
    )
    assert gs.Polygon.read(tmp_path / "o.csv") == gs.Polygon(1100 * np.array(DENTED))


@pytest.mark.parametrize(
    "text, message",
    [
        ("0 0\n1 0\n1 1\n0.", "Line 4"),
        ("0 0\n1 nan\n1 1", "finite"),
        ("0 0 3\n1 0 1\n1 1 8", "3 columns"),
        ("hello", "no rows"),
        ("x,y\nNA,0\n1,0\n1,1\n0,1", "Line 2"),
        ("ca. 0.5,0\n1,0\n1,1\n0,1", "Line 1"),
        ("0,0\n#DIV/0!,0\n1,1\n0,1", "Line 2"),
    ],
)
def test_tables_that_are_no_outline(tmp_path, text, message):
    (tmp_path / "o.txt").write_text(text)
    with pytest.raises(ValueError, match=f"o.txt.*{message}"):
        gs.Polygon.read(tmp_path / "o.txt")


@pytest.mark.matrix
def test_results_and_checkpoints_need_no_file(tmp_path, command):
    (tmp_path / "box.obj").write_text(_obj())
    (tmp_path / "s.toml").write_text(
        '[problem]\nkind = "search"\ncell = { kind = "mesh", file = "box.obj", scale = "1/2" }\n'
        'targets = [{ kind = "surface", label = "side +z" }]\n[searcher]\ndiffusivity = 1\n'
    )
    outputs = "--out", tmp_path / "r.nc", "--checkpoint", tmp_path / "c"
    assert command("run", tmp_path / "s.toml", "--walkers=300", *outputs)[0] == 0
    (tmp_path / "box.obj").unlink()
    loaded = gs.load(tmp_path / "r.nc")
    assert loaded.problem.cell.volume == 0.75 and bits(loaded.rerun()) == bits(loaded)
    assert bits(loaded.rerun(walkers=600, checkpoint=tmp_path / "c")) == bits(
        loaded.rerun(walkers=600)
    )
    assert gs.plot.trajectories(loaded.problem, loaded.searcher, duration=0.01).collections
