"""Tell what a file is from its first bytes, whatever it is called."""

import re

from .text import decode

_CONVERT = "Export it as OBJ, STL, PLY or OFF, as MeshLab, Blender, ParaView or meshio can."
_TABLE = "Save the outline as CSV, with columns x and y."
_MASK = "Save the mask as TIFF or PNG, or load it and pass the array to from_mask."
_UNPACK = "Unpack it first."
_POINTS = "Write its contours with model2point -object, or its meshes with imod2obj."
_OTHERS = (  # A pattern at the start, what it is, and the remedy.
    (rb"version https://git-lfs", "a pointer of Git LFS", "Run git lfs pull to get the data."),
    (rb"\s*<(!doctype html|html)", "a web page", "Download the raw file instead."),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "compressed", _UNPACK),
    (
        rb"PK\x03\x04.*(xl/|spreadsheet|\[Content_Types\])",
        "a workbook or a 3MF archive",
        f"{_TABLE} If it is a mesh, export it as OBJ, STL, PLY or OFF.",
    ),
    (rb"PK\x03\x04", "a ZIP archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook", _TABLE),
    (rb"# vtk DataFile|\s*(<\?xml[^>]*>\s*)?<VTKFile", "a VTK file", _CONVERT),
    (rb"glTF|\s*\{.{0,2000}\"(asset|accessors)\"", "a glTF file", _CONVERT),
    (rb"#VRML|#X3D|#Inventor|\s*<.{0,500}<?X3D", "a VRML or X3D scene", _CONVERT),
    (rb"\s*<.{0,500}COLLADA", "a Collada file", _CONVERT),
    (rb"Kaydara FBX|; FBX", "an FBX file", _CONVERT),
    (rb"BLENDER", "a Blender file", _CONVERT),
    (rb"\$MeshFormat", "a Gmsh file", _CONVERT),
    (rb"\s*MeshVersionFormatted", "a Medit file", _CONVERT),
    (rb"\*(Heading|Node)|\*\*.*\*Node", "an Abaqus file", _CONVERT),
    (rb"ISO-10303", "a STEP file", _CONVERT),
    (rb"# (HyperSurface|AmiraMesh|Avizo)", "an Amira file", _CONVERT),
    (rb".{0,2000}POLYGON_LIST", "an MCell model", _CONVERT),
    (rb"\xff\xff\xfecreated", "a FreeSurfer surface", _CONVERT),
    (rb"IMODV1|(#[^\n]*\s+)*imod \d", "an IMOD model", _POINTS),
    (
        rb"\x89HDF|CDF[\x01\x02]",
        "an HDF5 or NetCDF file",
        f"If it is a result, open it with gs.load. Is it from ilastik? {_MASK}",
    ),
    (
        rb"MATLAB \d",
        "a MATLAB file",
        "Load it with scipy.io, and pass the arrays to Mesh or Polygon.",
    ),
    (rb"\xff\xd8\xff", "a JPEG image", f"JPEG blurs labels. {_MASK}"),
    (rb"GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP", "a GIF, BMP or WebP image", _MASK),
    (rb"NRRD000|.{344}n[+i]1\0|.{208}MAP .{4}.*\0", "an NRRD, NIfTI or MRC image", _MASK),
    (rb"ZISRAW|\xda\xce\xbe\x0a", "a microscope's own file", f"Segment it. {_MASK}"),
    (rb"\s*(//|/\*|```).*\"coordinates\"", "GeoJSON within other text", "Leave only the JSON."),
    (rb"%PDF", "a PDF", "Give a mesh, or a table of points."),
    (rb"\s*(<\?xml|<svg)", "an XML file", f"{_CONVERT} Or save an outline as a table of x and y."),
    (rb"\s*(\{\s*\"|\[\s*\{)", "a JSON file", _TABLE),
)
_MESHES = {
    ".ply": r"\s*ply\s",
    ".off": r"(\s*#.*\n)*\s*(ST)?C?N?4?n?OFF(?![a-z])",
    ".stl": r"\s*solid.*\n\s*facet",
    ".obj": r"(?s:.*\n)?v[ \t]+[-+.\d]\S*[ \t]+[-+.\d]\S*[ \t]+[-+.\d]",
}


def is_binary_stl(data: bytes) -> bool:
    """It has no mark, but its size follows from its count of faces."""
    count = int.from_bytes(data[80:84], "little")
    return count > 0 and len(data) == 84 + 50 * count


def mesh_suffix(data: bytes) -> str | None:
    """That of the format of meshes which it seems to have."""
    if is_binary_stl(data):
        return ".stl"
    head = decode(data[:4096])[0].lstrip("\ufeff").replace("\r", "\n")
    return next((own for own, start in _MESHES.items() if re.match(start, head, re.I)), None)


def _other_format(data: bytes) -> tuple[str, str] | None:
    """What it is, and the remedy."""
    if not data.strip():
        raise ValueError("It is empty, or was cut off. Export or copy it again.")
    head = data[:4096].removeprefix(b"\xef\xbb\xbf")
    found = (own[1:] for own in _OTHERS if re.match(own[0], head, re.I | re.S))
    return None if mesh_suffix(data) else next(found, None)


def kind_of_file(data: bytes) -> str | None:
    """What it is, if that is known and is no table."""
    if re.match(rb"II[*+]\0|MM\0[*+]|\x89PNG|\x93NUMPY", data):
        return "an image or an array"
    return other[0] if (other := _other_format(data)) else "a mesh" if mesh_suffix(data) else None


def refuse_other_formats(data: bytes) -> None:
    if other := _other_format(data):
        raise ValueError(f"It is {other[0]}, which is not read. {other[1]}")
