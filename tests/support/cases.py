"""Scenarios with known answers."""

import json
from pathlib import Path

import gpusearch as gs
from gpusearch._model.description import build

CASES = {
    c["name"]: c for c in json.loads((Path(__file__).parents[1] / "data/cases.json").read_text())
}
CASES |= {
    c["name"]: c for c in json.loads((Path(__file__).parents[1] / "data/cells.json").read_text())
}


def run(name, **options):
    case = CASES[name]
    setting = build("problem", case["problem"]), build("searcher", case["searcher"])
    return gs.simulate(*setting, seed=list(CASES).index(name), **options)
