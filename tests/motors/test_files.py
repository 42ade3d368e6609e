"""Filaments in each format, as people save them."""

import numpy as np
import pytest

import gpusearch as gs

pytestmark = pytest.mark.filterwarnings("error")
LINES = [[(0.5, 1, 2), (1.5, 1, 2.5), (2.5, 3, 2)], [(4, 4.5, 1), (5, 6, 1.25)]]
EXPECTED = gs.Filaments(LINES)
ROWS = [(number, *point) for number, line in enumerate(LINES, 7) for point in line]


def table(pattern, header=""):
    return header + "".join(pattern.format(*row, k=k) + "\n" for k, row in enumerate(ROWS))


def amira(kind, encode):
    header = f"""# AmiraMesh {kind} 3.0

define VERTEX 1
define EDGE 2
define POINT 5
Parameters {{
    Units {{
        Coordinates "Å"
    }}
    ContentType "HxSpatialGraph"
}}
VERTEX {{ float[3] VertexCoordinates }} @1
EDGE {{ int NumEdgePoints }} @2
POINT {{ float[3] EdgePointCoordinates }} @3

# Data section follows
""".encode("latin-1")
    sections = ([0, 0, 0], "f4"), ([3, 2], "i4"), ([x for row in ROWS for x in row[1:]], "f4")
    return header + b"".join(b"@%d\n%b\n" % (k, encode(*own)) for k, own in enumerate(sections, 1))


def cytosim(frame):
    head = f"% frame {frame}\n% report fiber:point\n% identity posX posY posZ curvature\n"
    return table("  {} {:+} {:+} {:+} 0.0", head + "%   fiber f1:0007  0.1\n") + "% end\n\n"


FILES = {
    "plain": table(" {} {} {} {}"),
    "headings": table("{3},{2},{1},{0}", "Z (nm),Y (nm),X (nm),Filament ID\n"),
    "pandas": table("{k},{},{},{},{},0.3", ",fiber,x,y,z,radius\n"),
    "a constant first": table("3,{},{},{},{}", "cell_id,label,x,y,z\n"),
    "like an id": table("{},{k},{},{},{},{k},a{k}", "filament,pt_id,x,y,z,path_length,filtered\n"),
    "napari": table(
        "{0},path,{k},{3},{2},{1}", "index,shape-type,vertex-index,axis-0,axis-1,axis-2\n"
    ),
    "merged cells": "id,x,y,z\n7,0.5,1,2\n,1.5,1,2.5\n,2.5,3,2\n8,4,4.5,1\n,5,6,1.25\n",
    "shuffled": "track,frame,x,y,z\n"
    + "\n".join(table("{},{k},{},{},{}").split()[k] for k in (2, 0, 4, 1, 3)),
    "names": table("MT-{},{},{},{}"),
    "id last": table("{1} {2} {3} {0}"),
    "excel": table("{};{};{};{}", "Tracing\n\nid;x;y;z\n").replace(".", ",").encode("utf-16"),
    "interleaved": "id,x,y,z\n"
    + "\n".join(table("{},{},{},{}").split()[k] for k in (0, 3, 1, 4, 2)),
    "empty lines": "\n\n".join("\n".join("{} {} {}".format(*p) for p in line) for line in LINES),
    "cytosim": cytosim(0) + "% report solid:point\n1 2 3 4\n1 5 6 7\n",
    "amira": amira("3D ASCII", lambda values, _: " ".join(map(str, values)).encode()),
    "amira, little": amira(
        "BINARY-LITTLE-ENDIAN", lambda v, kind: np.array(v, f"<{kind}").tobytes()
    ),
    "amira, big": amira("3D BINARY", lambda values, kind: np.array(values, f">{kind}").tobytes()),
    "swc": "# A tracing\n"
    + "".join(
        f"{k} 3 {x} {y} {z} 0.1 {-1 if k in (1, 4) else k - 1}\n"
        for k, (_, x, y, z) in enumerate(ROWS, 1)
    ),
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="filaments.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return gs.Filaments.read(tmp_path / name, **options)

    return write_and_read


@pytest.mark.parametrize("name", FILES)
def test_each_format(name, read):
    assert read(FILES[name]) == EXPECTED
    if isinstance(FILES[name], str):
        assert read("\ufeff" + FILES[name].replace("\n", "\r\n")) == EXPECTED


def test_polarity_and_scale(read):
    assert "first point as its minus end" in repr(read(FILES["plain"]))
    assert read(FILES["plain"], minus_end="last") == EXPECTED.reversed()
    turned = read(FILES["plain"], scale=(2, 1, 1), minus_end=(8, 4.5, 1))
    assert [tuple(line[0]) for line in turned.lines] == [(5, 3, 2), (8, 4.5, 1)]
    assert "Å" in repr(read(FILES["amira"]))


def test_two_dimensions(read):
    flat = gs.Filaments([np.array(line)[:, :2] for line in LINES])
    assert read(table("{} {} {}")) == read(FILES["plain"], columns=[2, 3, 1]) == flat
    assert read(table("{} {} {} 0.1", "% identity posX posY curvature\n")) == flat


@pytest.mark.parametrize(
    "content, count, doubt",
    [
        (table("{},{},{},{}", "id,x,y,z\n") * 2, 4, "comes again at line 8"),
        (cytosim(0) * 2, 2, "comes again"),
        (table("1,{},{},{},{}", "t,n,x,y,z\n"), 2, "so 'n' is taken"),
        (table("{0},{1},{2},{1},{2}", "id,x_px,y_px,x_um,y_um\n"), 2, "x may be any of"),
        ("id,x,y\n" + "".join(f"1,{x},0\n" for x in (0, 5, 1, 4, 2, 3)), 1, "zigzag"),
    ],
)
def test_doubts(content, count, doubt, read):
    with pytest.warns(gs.GeometryWarning, match=doubt):
        assert len(read(content).lines) == count


def test_swc_as_pandas_saves_it(read):
    rows = (
        f"{k},{line.replace(' ', ',')}\n" for k, line in enumerate(FILES["swc"].splitlines()[1:])
    )
    assert read(",n,type,x,y,z,radius,parent\n" + "".join(rows)) == EXPECTED


def test_frames(read):
    film = cytosim(0).replace("+0.5", "+0.7") + cytosim(5)
    assert read(film, frame=5) == EXPECTED
    with pytest.warns(gs.GeometryWarning, match="2 frames"):
        assert read(film).lines[0][0, 0] == 0.7


def test_at_a_fork_the_straightest_branch_goes_on(read):
    tree = "1 1 0 0 0 1 -1\n4 3 2 0.1 0 1 2\n2 3 1 0 0 1 1\n3 3 1 1 0 1 2\n"
    lines = [line[:, :2].tolist() for line in read(tree, "tree.swc").lines]
    assert lines == [[[0, 0], [1, 0], [2, 0.1]], [[1, 0], [1, 1]]]


def test_what_is_left_out_or_guessed_is_said(read):
    assert "left out 1 filament of a single point" in repr(read(FILES["plain"] + "9 1 1 1\n"))
    with pytest.warns(gs.GeometryWarning, match="all are one filament"):
        assert len(read(table("{1} {2} {3}")).lines) == 1


@pytest.mark.parametrize(
    "content, options, message",
    [
        ("", {}, "empty"),
        ("no numbers\n", {}, "id, x, y and z"),
        (FILES["plain"] + "8 1 1\n", {}, "Line 6 lacks"),
        (FILES["plain"].replace("1.5", "nan"), {}, "Line 2 lacks"),
        (table("{} {} {} {} 0.3{k}"), {}, "Set columns"),
        (FILES["plain"], {"frame": 1}, "only a report"),
        (cytosim(0), {"frame": 1}, "Use 0"),
        (cytosim(0)[:-22], {}, "Line 9 lacks"),
        ("% report fiber:length\n1 2 3\n", {}, "fiber:point"),
        (FILES["amira"][:-9], {}, "cut off"),
        (FILES["amira, big"][:-9], {}, "cut off"),
        (b"# AmiraMesh 3D ASCII 2.0\ndefine Lattice 1 1 1\n", {}, "no spatial graph"),
        (FILES["swc"] + "9 3 0 0 0 1 8\n", {}, "parent in line 7"),
        (FILES["swc"] + "8 3 0 0 0 1 9\n9 3 1 0 0 1 8\n", {}, "own ancestors"),
        (b"\x89PNG\r\n", {}, "an image"),
    ],
)
def test_refusals(content, options, message, read):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
