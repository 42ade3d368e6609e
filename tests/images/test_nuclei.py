"""Nuclei that touch their cell's wall, or each other."""

import numpy as np
import pytest

import gpusearch as gs

pytestmark = pytest.mark.filterwarnings("error")
Y, X = np.indices((60, 90))


def disk(x, y, radius):
    return np.hypot(X - x, Y - y) < radius


def search(cell, *nuclei, shape=gs.Polygon.from_mask):
    named = dict(enumerate(map(shape, nuclei)))
    return gs.search_each({"a": shape(cell)}, [gs.Surface(on=0)], nuclei=named)["a"]


def test_a_nucleus_that_was_clipped_to_its_cell_leaves_no_crack():
    z, y, x = np.indices((18, 50, 50))
    cell = ((z - 9) / 5) ** 2 + ((y - 25) / 22) ** 2 + ((x - 25) / 22) ** 2 < 1
    nucleus = ((z - 8) / 7) ** 2 + ((y - 25) / 10) ** 2 + ((x - 33) / 10) ** 2 < 1
    whole, clipped = (
        search(cell, own, shape=gs.Mesh.from_mask) for own in (nucleus, nucleus & cell)
    )
    assert clipped.free_area(on=0) == pytest.approx(whole.free_area(on=0), rel=0.04)
    assert clipped.free_volume == pytest.approx(whole.free_volume, rel=0.005)
    assert "reach through" in " ".join(clipped.obstacles[0].mended)


def test_nuclei_that_touch_are_one():
    cell, left, right = disk(45, 30, 28), disk(38, 30, 10), disk(52, 30, 10)
    parted = search(cell, left & (X < 45), right & (X >= 45))
    assert parted.obstacles[0] == gs.Polygon.from_mask(left | right)


@pytest.mark.parametrize("shift, area", [((2, 2), 28), ((4, 0), 32), ((0, 0), 16)])
def test_drawn_nuclei_that_overlap_are_one(shift, area):
    square = np.array([(0, 0), (4, 0), (4, 4), (0, 4)])
    problem = search(5 * square - 5, square, square + shift, shape=gs.Polygon)
    assert problem.free_volume == pytest.approx(400 - area)


@pytest.mark.parametrize(
    "cell, nucleus, hole",
    [
        (disk(45, 30, 25), disk(62, 30, 9) & disk(45, 30, 25), False),
        (disk(45, 8, 25), disk(45, 3, 9), False),
        (disk(45, 30, 25), disk(45, 30, 4), disk(45, 30, 10)),
    ],
    ids=["at the wall", "at the border", "in a wider hole"],
)
def test_a_mask_of_the_cytoplasm_gives_what_that_of_the_cell_does(cell, nucleus, hole):
    problem = search(cell & ~nucleus & ~np.array(hole), nucleus)
    assert problem == search(cell, nucleus) and "the nucleus takes" in " ".join(problem.cell.mended)


def test_a_nucleus_that_cannot_be_built_is_named(tmp_path):
    np.save(tmp_path / "cells.npy", disk(20, 30, 15) + 2 * disk(60, 30, 15))
    np.save(tmp_path / "nuclei.npy", disk(20, 30, 5) + 7 * disk(60, 30, 0.5))
    cells, nuclei = (gs.read_shapes(tmp_path / f"{name}.npy", 1) for name in ("cells", "nuclei"))
    problems = gs.search_each(cells, [gs.Surface(on=0)], nuclei=nuclei)
    with pytest.warns(gs.GeometryWarning, match="left out: 7. .*only 1 pixel"):
        assert problems[1].obstacles
    with pytest.raises(ValueError, match=r"cannot be built \(7\)"):
        problems[2]
