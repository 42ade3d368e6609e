"""Tables and a figure from pytest-benchmark's JSON."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from .bench_accuracy import EXACT
from .bench_throughput import BACKENDS


def _workload(params):
    return {"workload": Path(params["any_workload"]).name} if "any_workload" in params else {}


class Measurements:
    def __init__(self, document):
        self.machine = document["machine_info"]
        self.rows = [
            (entry["params"] or {})
            | {"name": entry["name"].removeprefix("bench_").replace("_", " ")}
            | _workload(entry["params"] or {})
            | {"best": entry["stats"]["min"], "median": entry["stats"]["median"]}
            | entry["extra_info"]
            | {"bench": entry["name"].partition("[")[0].removeprefix("bench_")}
            for entry in document["benchmarks"]
        ]

    def select(self, bench, **wanted):
        return [row for row in self.rows if row["bench"] == bench and wanted.items() <= row.items()]

    def workloads(self, bench, **wanted):
        return list(dict.fromkeys(row["workload"] for row in self.select(bench, **wanted)))

    def rate(self, what, bench="throughput", **wanted):
        rows = self.select(bench, **wanted)
        return rows[0][what] / rows[0]["best"] if rows else math.nan


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return (
        f"## {title}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
        if rows
        else ""
    )


def _short(number):
    power = min(max(math.floor(math.log10(number) / 3), 0), 3)
    return f"{number / 1000**power:.3g}{['', 'k', 'M', 'G'][power]}"


def _throughput(data, title, bench="throughput", **fixed):
    def cell(**wanted):
        walkers, events = (
            data.rate(what, bench, **fixed, **wanted) for what in ("walkers", "events")
        )
        return "not measured" if math.isnan(walkers) else f"{_short(walkers)} ({_short(events)})"

    rows = [
        [workload, *(cell(workload=workload, backend=backend) for backend in BACKENDS)]
        for workload in data.workloads(bench, **fixed)
    ]
    return table(f"Walkers (events) per second, {title}", ["workload", *BACKENDS], rows)


def tables(data):
    def accuracy(row):
        program = f"Smoldyn, step {row['step']:g}" if "step" in row else "gpusearch"
        deviation = f"{row['deviation']:+.3%} ± {row['stderr']:.3%}"
        return [
            row["problem"],
            program,
            f"{row['walkers']:,}",
            f"{row['cpu_seconds']:.3g}",
            deviation,
        ]

    parts = [
        f"{data.machine['cpu'].get('brand_raw')}, {data.machine['cpu'].get('count')} cores\n",
        _throughput(data, "double", precision="double"),
        _throughput(data, "single", precision="single"),
        _throughput(data, "sphere-cone", "sphere_cone"),
        table(
            "Threads",
            ["workload", "threads", "speed-up"],
            [[r["workload"], r["threads"], f"{r['speed_up']:.2f}"] for r in data.select("threads")],
        ),
        table(
            "Beside the other checkout",
            ["workload", "precision", "speed-up"],
            [
                [r["workload"], r["precision"], f"{r['speed_up']:.2f}"]
                for r in data.select("release")
            ],
        ),
        table(
            "Ratios and costs",
            ["what", "measured"],
            [
                [
                    r["name"],
                    ", ".join(f"{key}: {x:.3g}" for key, x in r["ratios"].items()),
                ]
                for r in data.rows
                if "ratios" in r
            ],
        ),
        table(
            "Windows",
            ["windows", "events per walker", "ns per event", "µs per walker"],
            [
                [
                    r["windows"],
                    round(r["events"] / r["walkers"]),
                    f"{1e9 * r['best'] / r['events']:.0f}",
                    f"{1e6 * r['best'] / r['walkers']:.1f}",
                ]
                for r in data.select("windows")
            ],
        ),
        table(
            "Samplers",
            ["sampler", "ns per draw"],
            [[r["sampler"], f"{1e9 * r['best'] / r['draws']:.0f}"] for r in data.select("sampler")],
        ),
        table(
            "Size",
            ["walkers", "seconds", "peak MiB"],
            [
                [f"{r['walkers']:,}", f"{r['seconds']:.3g}", f"{r['peak_bytes'] / 2**20:.0f}"]
                for r in data.select("size")
            ],
        ),
        table(
            "Start",
            ["start", "seconds"],
            [[r["start"], f"{r['median']:.2f}"] for r in data.select("start")],
        ),
        table(
            "Accuracy",
            ["problem", "program", "walkers", "CPU seconds", "deviation"],
            [accuracy(r) for r in data.select("accuracy") + data.select("smoldyn")],
        ),
    ]
    return "\n".join(filter(None, parts))


def small_targets_figure(data):
    canvas = Figure(figsize=(6, 4), layout="constrained")
    ax = canvas.subplots()
    for colour, target in enumerate(
        dict.fromkeys(r["target"] for r in data.select("cost_by_size"))
    ):
        rows = data.select("cost_by_size", target=target)
        sizes = [row["size"] for row in rows]
        reduced = [row["ratios"]["reduced seconds for 1%"] for row in rows]
        plain = [own * row["ratios"]["time saved"] for own, row in zip(reduced, rows, strict=True)]
        ax.loglog(sizes, plain, "s--", color=f"C{colour}", label=f"{target}: plain")
        ax.loglog(sizes, reduced, "o-", color=f"C{colour}", label=f"{target}: reduced")
    ax.set(xlabel="the target's radius over the cell's", ylabel="CPU seconds for each error of 1%")
    ax.legend(fontsize="small")
    return canvas


def figure(data):
    canvas = Figure(figsize=(13, 4.2), layout="constrained")
    speeds, errors, windows = canvas.subplots(1, 3)
    names = data.workloads("throughput")
    for backend in BACKENDS:
        for precision, marker in (("double", "o"), ("single", "x")):
            wanted = {"backend": backend, "precision": precision}
            rates = [data.rate("events", workload=name, **wanted) for name in names]
            if not all(map(math.isnan, rates)):
                colour = f"C{list(BACKENDS).index(backend)}"
                speeds.semilogx(rates, names, marker, color=colour, label=f"{backend}, {precision}")
    speeds.set(xlabel="events per second", title="The star step")
    speeds.invert_yaxis()

    for colour, problem in enumerate(EXACT):
        for bench, name, style in (("accuracy", "gpusearch", "o-"), ("smoldyn", "Smoldyn", "s--")):
            if rows := data.select(bench, problem=problem):
                total = [math.hypot(row["deviation"], row["stderr"]) for row in rows]
                errors.loglog(
                    [row["cpu_seconds"] for row in rows],
                    total,
                    style,
                    color=f"C{colour}",
                    label=f"{name}, {problem}",
                )
    errors.set(
        xlabel="CPU seconds", ylabel="√(deviation² + stderr²), relative", title="Error against cost"
    )

    if rows := data.select("windows"):
        windows.semilogx(
            [r["windows"] for r in rows], [1e6 * r["best"] / r["walkers"] for r in rows], "o-"
        )
    windows.set(
        xlabel="windows", ylabel="µs per walker", ylim=(0, None), title="Many targets, one thread"
    )
    if speeds.has_data():
        speeds.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.4, -0.16), ncols=2)
    if errors.has_data():
        errors.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return canvas
