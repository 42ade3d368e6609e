"""Files as people save them give the clean file's result, or a message that helps."""

import codecs
import math

import pytest

import gpusearch as gs
from gpusearch._files import text
from tests.conftest import SCENARIO

DECORATED = "# Größe in µm, 30°\n" + SCENARIO


@pytest.fixture
def read(tmp_path):
    def read(content, *overrides):
        path = tmp_path / "typed.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return gs.read_scenario(path, overrides)

    return read


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
def test_encodings_and_line_ends(read, encoding, ending):
    assert read(DECORATED.replace("\n", ending).encode(encoding)) == read(SCENARIO)


@pytest.mark.parametrize(
    "clean, typed",
    [
        (SCENARIO, SCENARIO.upper()),
        (SCENARIO, SCENARIO.title()),
        ('"center"', '"Centre"'),
        ('"center"', "“center”"),
        ('"BD"', "bd"),
        ('"narrow-escape"', '"NarrowEscape"'),
        ('"narrow-escape"', '"narrow_escape"'),
        ("attach_rate", "attach-rate"),
        ("0.5235987755982988", '"pi/6"'),
        ("0.5235987755982988", "π / 6  # thirty degrees"),
        ("0.5235987755982988", '"30 deg"'),
        ("0.5235987755982988", '"30°"'),
        ("0.5235987755982988", '"2pi/12 rad"'),
        ("0.05", '"1/20"'),
        ("0.05", ".05"),
        ("0.05", "5E-2"),
        ("1000", "1e3"),
        ("1000", '"1_000"'),
        (" = 2.5", "\u00a0=\u00a02.5"),
    ],
)
def test_spellings(read, clean, typed):
    assert read(SCENARIO.replace(clean, typed)) == read(SCENARIO)


@pytest.mark.parametrize("typed", ["inf", '"inf"', "Inf", "INF", "Infinity", '"∞"'])
def test_infinity(read, typed):
    assert read(SCENARIO.replace("2.5", typed)).searcher.attach_rate == math.inf


def test_a_degree_sign_in_a_windows_code_page(read):
    assert read(SCENARIO.replace("0.5235987755982988", '"30°"').encode("cp1252")) == read(SCENARIO)


@pytest.mark.parametrize(
    "clean, typed, message",
    [
        (
            "diffusivity",
            "difusivity",
            "searcher.difusivity = 0.05: unknown key. Did you mean 'diffusivity'",
        ),
        ("walkers", "walker", "Did you mean 'walkers'"),
        ("[searcher]", "[seacher]", "Did you mean 'searcher'"),
        ("gaussian", "gausian", "Did you mean 'gaussian'"),
        ("diffusivity = 0.05", "", "searcher.diffusivity is missing"),
        ('kind = "narrow-escape"', "", "problem.kind is missing"),
        ("0.5235987755982988", "30", '"30 deg"'),
        ("0.05", "0,05", "decimal comma"),
        ("0.05", '"0,05"', "decimal comma"),
        ("0.45", "0,45", "decimal comma"),
        ("seed = 1", "[sweep]\nattach_rate = [0,5, 1,5]", "decimal comma"),
        ("0.05", '"0.05 um^2/s"', "without a unit"),
        ("0.05", '"5 deg"', "no angle"),
        ("0.05", '"1/0"', "give a number"),
        ("0.05", '"9**9**9"', "give a number"),
        ("0.05", "\"__import__('os').getpid()\"", "give a number"),
        ("0.05", "[" * 5000 + "]" * 5000, "nests too deeply"),
        ("seed = 1", "seed = 1\nSeed = 2", "twice"),
        ("[problem]", "format_version = 2\n[problem]", "newer"),
        ("[problem]", "[problem", "line 1"),
        ("seed = 1", "[sweep]\nangle = { from = 1, to = 2, count = 1e9 }", "count"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes(read, clean, typed, message):
    with pytest.raises(ValueError, match=message):
        read(SCENARIO.replace(clean, typed))


def test_files_that_are_no_scenario(read, monkeypatch):
    with pytest.raises(ValueError, match="not a text file"):
        read(codecs.BOM_UTF8 + b"\x89HDF\0\0")
    monkeypatch.setattr(text, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="larger than"):
        read(SCENARIO)


def test_tables_targets_and_ranges(read):
    found = read("""
        [problem]
        kind = "search"
        [[problem.targets]]
        kind = "ball"
        distance = 0.1
        centre = [0, 0, "1/2"]
        [[problem.targets]]
        kind = "even-caps"
        count = 3
        angle = "5 deg"
        [searcher]
        diffusivity = 1
        attach_rate = { values = [[1, 2], [3, 4]], polar = [0, "pi"] }
        directions = { kind = "tabulated-directions", values = [1, 2, 3] }
        [run]
        method = { kind = "sphere-cone", cone_radius = 0.1 }
        seed = "18446744073709551615"
        [sweep]
        targets.1.angle = ["1 deg", 0.5]
        diffusivity = { from = 0.1, to = 10, count = 3, scale = "log" }
    """)
    assert found.problem == gs.Search(
        [gs.Ball(0.1, (0, 0, 0.5)), *gs.even_caps(3, math.radians(5))]
    )
    assert found.searcher == gs.Searcher(
        1, gs.TabulatedRate([[1, 2], [3, 4]]), directions=gs.TabulatedDirections([1, 2, 3])
    )
    assert found.run == {"method": gs.SphereCone(cone_radius=0.1), "seed": 2**64 - 1}
    assert found.sweep == {"targets.1.angle": [math.radians(1), 0.5], "diffusivity": [0.1, 1, 10]}


def test_overrides(read):
    changes = (
        "searcher.directions.x=1/4",
        "searcher.wall=BB",
        "problem.start=[0,0,1]",
        "run.rel_error=1e-2",
    )
    found = read(SCENARIO, *changes)
    assert found.searcher == gs.Searcher(0.05, 2.5, wall="BB", directions=gs.Gaussian(0.25))
    assert found.problem.start == (0, 0, 1) and found.run == {"rel_error": 0.01, "seed": 1}
    for bad, message in [
        ("attach_rate=4", "table.key=value"),
        ("searcher.speed=0,5", "decimal comma"),
        ("problem.angle.x=1", "no table"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(SCENARIO, bad)
