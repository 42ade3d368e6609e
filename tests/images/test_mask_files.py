"""A mask gives the same cells in every form that it is saved in."""

import struct
import warnings
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import gpusearch as gs
from tests.support import masks

pytestmark = pytest.mark.filterwarnings("error")
PLANE, STACK = masks.plane(), masks.stack()
COLOURS = np.zeros((256, 3), np.uint8)
COLOURS[[0, 3, 7, 200]] = (8, 21, 1), (255, 0, 0), (0, 185, 0), (18, 41, 219)
NAMES = {3: "#ff0000", 7: "#00b900", 200: "#1229db"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mask.tif"


def assert_cells(shapes, labels, scale=1, names=None):
    kind = gs.Mesh if labels.ndim == 3 else gs.Polygon
    values = np.unique(labels)[1:].tolist()
    expected = {(names or {}).get(own, own): kind.from_mask(labels, scale, own) for own in values}
    assert dict(shapes) == expected


def _palette(entries, colours):
    image = Image.fromarray(entries)
    image.putpalette(colours.tobytes())
    return image


def _npy(path, array):
    with path.open("wb") as file:
        np.save(file, array)


def _plane_by_plane(path, stack):
    for plane in stack:
        tifffile.imwrite(path, plane, append=True)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: tifffile.imwrite(path, PLANE),
        lambda path: tifffile.imwrite(path, PLANE.astype(">u2"), byteorder=">", bigtiff=True),
        lambda path: tifffile.imwrite(path, PLANE.astype("f4"), compression="lzw"),
        lambda path: tifffile.imwrite(path, PLANE[None, None], compression="zstd", tile=(16, 16)),
        lambda path: tifffile.imwrite(path, PLANE, colormap=257 * COLOURS.T.astype("u2")),
        lambda path: tifffile.imwrite(path, PLANE.astype("u8")),
        lambda path: Image.fromarray(PLANE).save(path, compression="tiff_lzw", dpi=(72, 72)),
        lambda path: Image.fromarray(PLANE).save(path, "png"),
        lambda path: Image.fromarray(PLANE.astype("u2")).save(path, "png"),
        lambda path: Image.fromarray(PLANE).convert("RGB").save(path, "png"),
        lambda path: Image.fromarray(PLANE).convert("LA").save(path, "png"),
        lambda path: _palette(PLANE, COLOURS).save(path, "png"),
        lambda path: _npy(path, PLANE.astype(">i4")),
        lambda path: _npy(path, np.asfortranarray(PLANE, float)),
    ],
)
def test_a_plane_in_many_forms(write, path):
    write(path)
    assert_cells(gs.read_shapes(path, scale=0.5), PLANE, 0.5)
    with pytest.warns(gs.GeometryWarning, match="no pixel size"):
        assert_cells(gs.read_shapes(path), PLANE)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: Image.fromarray(COLOURS[PLANE]).save(path, "png"),
        lambda path: Image.fromarray(np.where(PLANE[..., None], COLOURS[PLANE], 255)).save(
            path, "png"
        ),
        lambda path: Image.fromarray(np.dstack([COLOURS[PLANE], np.uint8(255) * (PLANE > 0)])).save(
            path, "png"
        ),
        lambda path: _palette(PLANE ^ 3, COLOURS[np.arange(256) ^ 3]).save(path, "png"),
        lambda path: tifffile.imwrite(path, COLOURS[PLANE], compression="lzw"),
        lambda path: tifffile.imwrite(path, COLOURS[PLANE], imagej=True),
    ],
)
def test_labels_as_colours(write, path):
    write(path)
    shapes = gs.read_shapes(path, scale=1)
    assert_cells(shapes, PLANE, names=NAMES)
    assert "as the background" in shapes["#ff0000"].mended[1]


def test_colours_of_16_bits_that_differ_in_their_low_byte(path):
    path.write_bytes(imagecodecs.png_encode(COLOURS[PLANE].astype("u2") + 512))
    assert sorted(own.volume for own in gs.read_shapes(path, 1).values()) == pytest.approx(
        np.sort(np.bincount(PLANE.ravel())[[3, 7, 200]]), rel=0.01
    )


def _imagej(path, array, axes, unit="um", size=0.2, **more):
    metadata = {"axes": axes, "unit": unit, "spacing": 2.5 * size} | more
    tifffile.imwrite(path, array, imagej=True, resolution=(1 / size, 0.5 / size), metadata=metadata)


def _ome(path, array, axes, unit="µm", size=0.2, **options):
    metadata = {"axes": axes}
    for axis, factor in zip("XYZ", (1, 2, 2.5), strict=True):
        metadata |= {f"PhysicalSize{axis}": factor * size, f"PhysicalSize{axis}Unit": unit}
    tifffile.imwrite(path, array, ome=True, metadata=metadata, photometric="minisblack", **options)


VOXEL = (0.2, 0.4, 0.5)


@pytest.mark.parametrize(
    "write, unit, size",
    [
        (_imagej, "micron", 0.2),
        (_imagej, "\\u00B5m", 0.2),
        (_imagej, "nm", 200),
        (_ome, "µm", 0.2),
        (_ome, "nm", 200),
        (_ome, "mm", 2e-4),
    ],
)
def test_a_files_own_voxel_size_is_used_in_microns(write, unit, size, path):
    write(path, STACK, "ZYX", unit, size)
    assert_cells(gs.read_shapes(path), STACK, VOXEL)
    assert gs.Mesh.read(path, scale=1, object=2) == gs.Mesh.from_mask(STACK, 1, 2)


def test_a_plain_tiff_in_centimetres_and_a_missing_spacing(path):
    tifffile.imwrite(path, PLANE, resolution=(5e4, 2.5e4), resolutionunit="CENTIMETER")
    assert_cells(gs.read_shapes(path), PLANE, VOXEL[:2])
    tifffile.imwrite(
        path, STACK, imagej=True, resolution=(5, 5), metadata={"axes": "ZYX", "unit": "um"}
    )
    with pytest.warns(gs.GeometryWarning, match="no spacing"):
        assert_cells(gs.read_shapes(path), STACK, (0.2, 0.2, 1))


@pytest.mark.parametrize(
    "write",
    [_imagej, _ome, lambda *given: _ome(*given, compression="lzw")],
    ids=["ImageJ", "OME", "LZW"],
)
def test_time_and_channel_are_chosen(write, path):
    film = np.zeros((6, 9, 2, 20, 24), np.uint8)
    film[4, :, 1] = STACK
    write(path, film, "TZCYX")
    assert_cells(gs.read_shapes(path, time=4, channel=1), STACK, VOXEL)
    for options, cause in [
        ({}, "6 time points. Set time"),
        ({"time": 4}, "2 channels. Set channel"),
        ({"time": 6, "channel": 0}, "from 0 to 5"),
        ({"time": 0, "channel": 0}, "empty"),
    ]:
        with pytest.raises(ValueError, match=cause):
            gs.read_shapes(path, **options)


@pytest.mark.parametrize("axes", ["TYX", "CYX"])
def test_neither_is_taken_for_z_unasked(axes, path):
    _imagej(path, STACK, axes)
    with pytest.raises(ValueError, match='axes = "zyx"'):
        gs.read_shapes(path)
    assert_cells(gs.read_shapes(path, axes="ZYX"), STACK, VOXEL)
    choice = {"time" if axes == "TYX" else "channel": 3}
    assert_cells(gs.read_shapes(path, **choice), STACK[3], VOXEL[:2])


@pytest.mark.parametrize("write", [tifffile.imwrite, _npy, _plane_by_plane])
def test_axes_without_names(write, path):
    write(path, STACK)
    with pytest.warns(gs.GeometryWarning, match="taken as z"):
        assert_cells(gs.read_shapes(path, 1), STACK)
    assert_cells(gs.read_shapes(path, VOXEL), STACK, VOXEL)
    assert_cells(gs.read_shapes(path, 1, axes="xyz"), STACK.T)
    assert_cells(gs.read_shapes(path, 1, axes="tyx", time=3), STACK[3])
    with pytest.raises(ValueError, match="Set axes too"):
        gs.read_shapes(path, time=3)
    with pytest.raises(ValueError, match="a letter for each axis"):
        gs.read_shapes(path, axes="tzyx")


@pytest.mark.parametrize("write", [tifffile.imwrite, _npy])
@pytest.mark.parametrize("array", [STACK[2:5], STACK[2:4], np.stack([STACK] * 6)])
def test_unclear_axes_are_refused(write, array, path):
    warnings.simplefilter("ignore", DeprecationWarning)  # Of saving three planes as colours.
    write(path, array)
    with pytest.raises(ValueError, match="axes are unclear"):
        gs.read_shapes(path)


def test_one_of_several_images(path):
    with tifffile.TiffWriter(path, ome=True) as file:
        file.write(PLANE[::-1])
        file.write(PLANE)
    with pytest.raises(ValueError, match="2 images. Set series"):
        gs.read_shapes(path)
    assert_cells(gs.read_shapes(path, 1, series=1), PLANE)


def test_classes_as_ilastik_and_thresholds_give_them(path):
    tifffile.imwrite(path, PLANE > 0)
    with pytest.warns(gs.GeometryWarning, match="3 large pieces.*split"):
        assert len(gs.read_shapes(path, 1)) == 1
    assert_cells(gs.read_shapes(path, 1, split=True), PLANE, names={200: 1, 3: 2, 7: 3})

    tifffile.imwrite(path, np.where(PLANE == 3, 1, 2).astype("u1"))
    with pytest.warns(gs.GeometryWarning, match="set background to 2"):
        assert list(gs.read_shapes(path, 1)) == [1, 2]
    assert gs.Polygon.read(path, 1, background=2) == gs.Polygon.from_mask(PLANE == 3)


def test_objects_and_options(path):
    _palette(PLANE, COLOURS).save(path, "png")
    assert gs.Polygon.read(path, 1, object=[3, "7"]) == gs.Polygon.from_mask(PLANE, 1, [3, 7])
    assert gs.Polygon.read(path, 1, object="#ff0000") == gs.Polygon.from_mask(PLANE == 3)
    assert gs.Polygon.read(path, 1, object=3, smooth=False).volume == (PLANE == 3).sum()
    for read, options, cause in [
        (gs.Polygon.read, {}, "3 objects. Set object"),
        (gs.Polygon.read, {"object": 4}, "no voxel has that label"),
        (gs.Mesh.read, {"object": 3}, "Polygon.read"),
        (gs.Polygon.read, {"columns": [1, 2]}, "not for a mask"),
        (gs.Polygon.read, {"chanel": 1}, "Did you mean 'channel'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(path, 1, **options)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: _imagej(path, STACK, "ZYX"),
        lambda path: _ome(path, STACK, "ZYX", compression="zlib"),
        lambda path: tifffile.imwrite(path, STACK, metadata=None, compression="lzw"),
        lambda path: tifffile.imwrite(path, STACK, compression="zlib"),
        lambda path: _npy(path, STACK),
        lambda path: Image.fromarray(PLANE).save(path, "png"),
    ],
)
def test_a_file_that_is_cut_off_is_refused_or_whole(write, path):
    warnings.simplefilter("ignore", gs.GeometryWarning)
    write(path)
    data, whole = path.read_bytes(), gs.read_shapes(path, 1)._contents.backdrop.values
    for length in np.linspace(12, len(data) - 1, 25).astype(int):
        path.write_bytes(data[:length])
        try:
            assert np.array_equal(gs.read_shapes(path, 1)._contents.backdrop.values, whole)
        except ValueError as error:
            assert "cut off" in str(error)


def test_a_huge_image_is_refused_before_its_pixels_are_read(path):
    header = b"IHDR" + struct.pack(">IIBBBBB", 10**5, 10**5, 8, 0, 0, 0, 0)
    chunk = struct.pack(">I", 13) + header + struct.pack(">I", zlib.crc32(header))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunk + b"\0\0\0\0IDAT")
    with pytest.raises(ValueError, match="100,000 × 100,000 voxels: use at most"):
        gs.read_shapes(path)
    with path.open("wb") as file:
        described = {"shape": (2000,) * 3, "descr": "<u2", "fortran_order": False}
        np.lib.format.write_array_header_1_0(file, described)
    with pytest.raises(ValueError, match="use at most"):
        gs.read_shapes(path)


def test_what_is_no_mask_is_named(path):
    _npy(path, np.array({"masks": PLANE}))
    with pytest.raises(ValueError, match="pickled"):
        gs.read_shapes(path)
    noise = np.random.default_rng(0).integers(0, 255, (50, 50, 3), np.uint8)
    for image, form, cause in [
        (noise, "png", "photograph"),
        (noise[..., 0], "tiff", "photograph"),
        (PLANE, "jpeg", "JPEG"),
    ]:
        Image.fromarray(image).save(path, form)
        with pytest.raises(ValueError, match=cause):
            gs.read_shapes(path)


def test_a_thumbnail_is_not_the_image(path):
    labels = np.pad(np.full((20, 30), 7, "u1"), 10)
    with tifffile.TiffWriter(path) as file:
        file.write(labels[::4, ::4], subfiletype=1, metadata=None)
        file.write(labels, metadata=None)
    assert gs.read_shapes(path, 1)[7].volume == pytest.approx(600, rel=0.01)


@pytest.mark.parametrize("shape", [(20, 30), (6, 20, 30)])
def test_a_last_axis_of_length_one_is_a_channel(shape, path):
    _npy(path, np.pad(np.ones(shape, "u1"), 3)[..., None])
    cell = gs.read_shapes(path, (1, 2, 3)[: len(shape)])[1]
    np.testing.assert_allclose(np.ptp(cell.vertices, axis=0), (30, 40, 18)[: len(shape)], 0.1)


def test_the_background_of_a_grey_picture_may_be_a_colour(path):
    shades = np.pad(np.full((20, 30), 7, "u1"), 10, constant_values=255)
    Image.fromarray(np.dstack([shades] * 3)).save(path, "png")
    assert list(gs.read_shapes(path, 1, background="#FFFFFF")) == [7]
