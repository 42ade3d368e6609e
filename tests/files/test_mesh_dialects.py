"""One solid, as many programs write it. Its ends have dents, and its faces three sizes."""

import struct

import numpy as np
import pytest
import trimesh

import gpusearch as gs

ELL = [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)]
POINTS = np.array([(x, y, z) for z in (0, 1) for x, y in ELL]) + 0.5
WALLS = [[i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6] for i in range(5)]
MIXED = [*WALLS, [5, 0, 6], [5, 6, 11], [5, 4, 3, 2, 1, 0], [6, 7, 8, 9, 10, 11]]
SOLID = gs.Mesh(POINTS, MIXED)
TRIANGLES = SOLID.vertices[SOLID.faces]


def _lines(rows, before="", after=""):
    return "".join(f"{before}{' '.join(map(str, row))}{after}\n" for row in rows)


def _body(vertex="", face=""):
    return _lines(POINTS, after=vertex) + _lines(([len(f), *f] for f in MIXED), after=face)


def _off(head="OFF\n", vertex="", face=""):
    return f"{head}12 9 0\n{_body(vertex, face)}"


def _ply(form, types="float uchar int", comment="", name="vertex_indices", more="", end="\n"):
    real, counter, index = types.split()
    header = (
        f"ply\nformat {form} 1.0\ncomment {comment}\nelement vertex 12\n"
        + _lines("xyz", f"property {real} ")
        + f"element face 9\nproperty list {counter} {index} {name}\nproperty int part\n{more}"
        + "end_header\n"
    )
    if form == "ascii":
        return header + _body(face=" 7")
    order = ">" if "big" in form else "<"
    real, counter, index = "fBi" if real[0] == "f" else "diI"
    body = POINTS.astype(order + real).tobytes()
    for face in MIXED:
        body += struct.pack(f"{order}{counter}{len(face)}{index}i", len(face), *face, 7)
    return header.replace("\n", end).encode("latin-1") + body


def _binary_stl(head=b"", count=20):
    rows = (struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in TRIANGLES)
    return head.ljust(80) + struct.pack("<I", count) + b"".join(rows)


def _stl(name="cell", normal="0 0 1", shift=0):
    facets = (
        f"facet normal {normal}\n outer loop\n{_lines(corners, '  vertex ')} endloop\nendfacet\n"
        for corners in TRIANGLES + shift
    )
    return f"solid {name}\n{''.join(facets)}endsolid {name}\n"


def _obj(first=1, vertex="", corner=""):
    faces = ([f"{i + first}{corner}" for i in face] for face in MIXED)
    return _lines(POINTS, "v\t", vertex) + _lines(faces, "f ")


def _binary_off():
    faces = (struct.pack(f">{len(f) + 2}if", len(f), *f, 1, 0.5) for f in MIXED)
    return b"OFF BINARY\n" + struct.pack(">3i36f", 12, 9, 0, *POINTS.ravel()) + b"".join(faces)


def _strips():
    head = "ply\nformat ascii 1.0\nelement vertex 12\n" + _lines("xyz", "property float ")
    head += "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    return head + _lines(SOLID.vertices) + _lines([[80, *np.insert(SOLID.faces, 3, -1, 1).flat]])


LITTLE = "binary_little_endian"
FILES = {
    "plain.off": _off(),
    "counts in the first line.off": _off("OFF"),
    "no keyword.off": _off(""),
    "colours.off": _off("COFF\n", " 1 2 3 255", " 0.5 0.5 0.5 1"),
    "comments.off": _off("# µm\nOFF\n\n# counts\n", " # a vertex"),
    "commas.off": _off().replace(".", ","),
    "homogeneous.off": _off("4OFF\n", " 1"),
    "dimensions.off": _off("nOFF\n3\n"),
    "binary.off": _binary_off(),
    "windows nan.ply": _ply("ascii").replace(" 7\n", " -nan(ind)\n"),
    "misleading comment.ply": _ply("ascii", comment="was format binary_big_endian, end_header"),
    "strips.ply": _strips(),
    "one line.stl": _stl().replace("\n", " "),
    "stl by another name.obj": _stl(),
    "text.ply": _ply("ascii", comment="one element face 99999999"),
    "commas.ply": _ply("ascii").replace(".5", ",5"),
    "little.ply": _ply(LITTLE, "float32 uint8 int32", "Größe in µm", "vertex_index"),
    "big.ply": _ply("binary_big_endian", "double int uint"),
    "windows.ply": _ply(LITTLE, end="\r\n") + b"\r\n",
    "edges.ply": _ply(LITTLE, more="element edge 1\nproperty int vertex1\n") + bytes(4),
    "looks like text.stl": _binary_stl(b"solid of 20 facets") + b"\n",
    "uncounted.stl": _binary_stl(count=0),
    "capitals.stl": _stl().upper(),
    "keywords in the name.stl": _stl("solid vertex normal"),
    "no normals.stl": _stl("", "-nan(ind) 1.#QNAN nan"),
    "commas.stl": _stl().replace(".", ","),
    "from the end.obj": _obj(-12, corner="//1"),
    "colours.obj": _obj(vertex=" 0.5 0.5 1"),
    "lines.obj": _obj() + "f 1 2\nl 1 2\ns off\n",
    "commas.obj": _obj().replace(".", ","),
}


@pytest.mark.parametrize("name", FILES)
def test_it_is_read_whole_or_missed_if_cut_off(tmp_path, caplog, name):
    data = FILES[name].encode() if isinstance(FILES[name], str) else FILES[name]
    (path := tmp_path / name).write_bytes(data)
    assert gs.Mesh.read(path) == SOLID and not caplog.records
    for size in range(0, len(data) - 30, 7):
        path.write_bytes(data[:size])
        with pytest.raises(ValueError, match="cut off|If the file is whole|fewer than 4 faces"):
            gs.Mesh.read(path)


def test_the_solid_has_its_measures():
    assert (SOLID.volume, SOLID.area) == (3, 14)


def test_solids_are_picked_by_name(tmp_path):
    (path := tmp_path / "two.stl").write_bytes((_stl("Zellkörper") + _stl("ER", shift=9)).encode())
    with pytest.raises(ValueError, match="2 objects.*Zellkörper, ER"):
        gs.Mesh.read(path)
    assert gs.Mesh.read(path, object="Zellkörper") == SOLID


def test_a_scene_of_trimesh_will_do_but_a_path_will_not():
    assert gs.Mesh(trimesh.Scene(trimesh.Trimesh(SOLID.vertices, SOLID.faces))) == SOLID
    with pytest.raises(ValueError, match="Mesh.read"):
        gs.Mesh("spine.obj")
