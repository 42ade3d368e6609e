"""Files from before a correction open, and their walkers are never mixed with today's."""

import shutil

import numpy as np
import pytest

import gpusearch as gs
from tests.support.meshes import cuboid, pile
from tests.support.processes import ROOT
from tests.support.scenarios import bits

OLD = ROOT / "tests/data/formats/v1"
VERTICES, QUADS, LABELS = cuboid((2, 1, 3))
pytestmark = pytest.mark.usefixtures("general_kernels")


def _box():
    cell = gs.Mesh(VERTICES, QUADS[:5], LABELS[:5], close_holes="+z")
    return gs.Search([gs.Surface(label="+z")], "uniform", cell=cell)


def _crossing():
    two = gs.Mesh(*pile((VERTICES, QUADS), (VERTICES + (0.5, 0.25, 0.25), QUADS)))
    return gs.Search([gs.Surface(0)], (0, 0, 2.5), cell=gs.Box((6, 6, 6)), obstacles=[two])


def _sparse():
    rod = (VERTICES * [0.5, 1, 256]) @ np.array([(2, 3, 6), (3, -6, 2), (6, 2, -3)])
    return gs.Search([gs.Surface()], "uniform", cell=gs.Mesh(rod, QUADS))


def _run(problem, walkers=512, seed=1, **options):
    return gs.simulate(
        problem, gs.Searcher(1), walkers=walkers, seed=seed, keep_times=False, **options
    )


@pytest.mark.filterwarnings("error")
def test_a_sound_mesh_keeps_its_bits_and_resumes(tmp_path):
    old = gs.load(OLD / "box.nc")
    assert old.problem == _box() and bits(old) == bits(_run(_box(), 256))
    resumed = _run(_box(), checkpoint=shutil.copy(OLD / "box.ckpt", tmp_path))
    assert resumed._tally.revision == 1 and bits(resumed) == bits(_run(_box()))
    assert gs.merge([old, _run(_box(), seed=2)]).walkers == 768


@pytest.mark.parametrize("make, cause", [(_crossing, "now mended"), (_sparse, "fills so little")])
def test_a_corrected_checkpoint_is_kept_and_starts_anew(tmp_path, make, cause):
    path = shutil.copy(old := OLD / f"{make.__name__[1:]}.ckpt", tmp_path / "run")
    with pytest.warns(RuntimeWarning, match=f"before a correction.*{cause}.*run.old"):
        assert bits(_run(make(), checkpoint=path)) == bits(_run(make()))
    assert (tmp_path / "run.old").read_bytes() == old.read_bytes()
    assert (
        _run(make(), 768, checkpoint=path).walkers == 768 and not (tmp_path / "run.old1").exists()
    )


def test_a_corrected_result_opens_but_is_not_merged(tmp_path):
    gs.load(OLD / "crossing.nc").save(tmp_path / "again.nc")
    old = gs.load(tmp_path / "again.nc")
    assert old.walkers == 256 and old.problem == _crossing()
    with pytest.raises(ValueError, match="before and after a correction"):
        gs.merge([old, _run(_crossing(), seed=2)])


def test_a_result_that_would_be_refused_now_still_opens():
    old = gs.load(OLD / "rooms.nc")
    assert old.walkers == 16 and old.censored > 0.4
    with pytest.raises(gs.InfiniteMeanError, match="2 separate rooms"):
        old.rerun()


def test_a_stored_shape_is_the_one_that_was_run(tmp_path):
    keyhole = [(0, 0), (9, 0), (9, 9), (0, 9), (0, 0), (2, 2), (2, 4), (4, 4), (2, 2)]
    outline = gs.Polygon(keyhole, [*"abcdefghi"], groups={"ends": ["a", "c"]})
    for problem in (_crossing(), gs.Search([gs.Surface(label="ends")], "uniform", cell=outline)):
        (result := _run(problem, 64)).save(tmp_path / "r.nc")
        loaded = gs.load(tmp_path / "r.nc")
        shapes = [own._layout.meshes[0] for own in (problem, loaded.problem)]
        assert shapes[0] == shapes[1] and shapes[0].mended == shapes[1].mended != ()
        assert bits(loaded.rerun(keep_times=False)) == bits(result)


def test_a_solution_of_format_version_1_opens():
    assert gs.load(OLD / "solution.nc").mfpt == pytest.approx(gs.theory.narrow_escape(1.0), 1e-5)
