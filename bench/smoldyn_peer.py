"""The exact problems in Smoldyn, for D = 1. It runs under Smoldyn's own interpreter.

python smoldyn_peer.py {escape,membrane,reactive,target} SIZE STEP WALKERS REPORT.json
"""

import json
import math
import sys
import time
from pathlib import Path

CENSUS_INTERVAL = 0.01  # Counting at every step would burden Smoldyn for nothing.

SPACE = """\
dim 3
boundaries 0 -1.1 1.1
boundaries 1 -1.1 1.1
boundaries 2 -1.1 1.1
boxsize 3
random_seed 1
species free beneath
difc all 1
time_start 0
time_stop 1000
time_step {step}
output_files census.txt
cmd N {stride} molcount census.txt
cmd N {stride} ifno all stop
"""
# Smoldyn has no spherical cap. A disk across the rim renames the walkers that pass it, and the
# wall absorbs that name alone.
MODELS = {
    "escape": """\
start_surface wall
action free both reflect
action beneath both absorb
panel sphere 0 0 0 1 10 10
end_surface
start_surface rim
action free both transmit beneath
action beneath both transmit free
panel disk 0 0 {height} {width} 0 0 1 10
end_surface
mol {walkers} free 0 0 0
""",
    "membrane": """\
start_surface wall
action all both reflect
panel sphere 0 0 0 1 10 10
end_surface
start_surface envelope
rate free fsoln bsoln {size}
rate free bsoln fsoln {size}
panel sphere 0 0 0 0.5 10 10
end_surface
start_surface target
action all both absorb
panel sphere 0 0 0 0.2 10 10
end_surface
mol {walkers} free 0 0 0.9
""",
    "reactive": """\
start_surface wall
action all both reflect
rate free bsoln back {size} beneath
panel sphere 0 0 0 1 10 10
end_surface
reaction vanish beneath(back) -> 0 1e12
mol {walkers} free 0 0 0
""",
    "target": """\
start_surface wall
action all both reflect
panel sphere 0 0 0 1 10 10
end_surface
start_surface target
action all both absorb
panel sphere 0 0 0 {size} 10 10
end_surface
start_compartment taken
surface target
point 0 0 0
end_compartment
start_compartment open
surface wall
point 0 0 0
compartment andnot taken
end_compartment
compartment_mol {walkers} free open
""",
}


def main():
    import smoldyn

    problem, size, step, walkers, report = sys.argv[1:]
    size, step, walkers, report = float(size), float(step), int(walkers), Path(report)
    model = report.with_name("model.txt")
    model.write_text(
        (SPACE + MODELS[problem] + "end_file\n").format(
            size=size,
            step=step,
            walkers=walkers,
            stride=max(round(CENSUS_INTERVAL / step), 1),
            height=math.cos(size),
            width=1.01 * math.sin(size),
        )
    )
    started = time.process_time()
    simulation = smoldyn.Simulation.fromFile(str(model), "qw")
    simulation.runSim()
    seconds = time.process_time() - started

    rows = [
        [*map(float, line.split())]
        for line in report.with_name("census.txt").read_text().splitlines()
    ]
    census = [(row[0], sum(row[1:])) for row in rows]
    if (census[0][1], census[-1][1]) != (walkers, 0):
        sys.exit(f"Not every walker was followed to its end: {census[0]} to {census[-1]}.")
    # Those lost between two counts ended, on average, at the middle of the steps in between.
    ends = [
        ((t0 + t1 + step) / 2, n0 - n1)
        for (t0, n0), (t1, n1) in zip(census, census[1:], strict=False)
    ]
    mean = sum(t * n for t, n in ends) / walkers
    variance = sum((t - mean) ** 2 * n for t, n in ends) / (walkers - 1)
    outcome = {"mfpt": mean, "stderr": math.sqrt(variance / walkers), "cpu_seconds": seconds}
    report.write_text(json.dumps(outcome | {"version": smoldyn.__version__}))


if __name__ == "__main__":
    main()
