"""Runs santc and its peers side by side, as whole processes, and prints Markdown tables."""

import argparse
import json
import subprocess
from collections.abc import Callable
from pathlib import Path

from commands import ROOT, SANTC, Table, answer, result, santc
from storm import Contest, storm, symbolic
from timing import Run, fastest
from trees import trees

RING = str(ROOT / "benches/models/ring.sant")
VILAR = str(ROOT / "benches/models/vilar.sant")
CUT_SETS = str(ROOT / "tests/cases/sdn/cut_sets.sant")
# Five values of each of three parameters.
RR_STUDY = ["--sweep", "geo=logspace(9e-12, 9e-8, 5)", "--sweep", "com=logspace(5e-9, 5e-5, 5)"]
RR_STUDY += ["--sweep", "tmi=0.9,0.93,0.95,0.98,1.0"]

STRUCTURED = [
    ["backbone"],
    ["backbone", "-p", "correlated=false"],
    ["backbone", "-p", "sdn=true", "-p", "correlated=false"],
    ["backbone", "-p", "sdn=true", "--precision=1e-6"],
    ["data_centre"],
    ["fleet", "-p", "groups=100000"],
]

LARGE = [
    # The method is one that only a matrix has, and bears on no measure here.
    (Contest("kanban", "t=6", "", "throughput"), ["--method=squaring"]),
    (Contest("kanban", "t=6", "", "throughput"), []),
    (Contest("kanban", "t=8", "", "throughput"), ["--max-memory=10G"]),
]

REPLICATIONS = "64"


def large(_: Path) -> Table:
    yield ["Work", "States", "Time", "Memory", "Bytes a state", "Answer"]
    for contest, options in LARGE:
        run = santc(*contest.command(), *options)
        states = result(run)["states"]
        yield [
            " ".join([contest.title(), *(f"`{option}`" for option in options)]),
            f"{states:,}",
            f"{run.seconds:.1f} s",
            f"{run.mebibytes:.0f} MiB",
            f"{run.mebibytes * 2**20 / states:.0f}",
            answer(run),
        ]


def structure(_: Path) -> Table:
    yield ["Work", "States of the net", "States built", "Time", "Memory", "Answer"]
    for model, *options in STRUCTURED:
        run = fastest([SANTC, "solve", str(ROOT / f"examples/{model}.sant"), *options, "--format", "json"], {0, 3})
        found = result(run)
        states = found.get("states", found.get("state_count"))
        yield [
            " ".join([model, *(f"`{option}`" for option in options if "=" in option)]),
            f"{float(states):.1e}" if states else "not counted",
            f"{found['solved_states']:,}",
            f"{run.seconds:.2f} s",
            f"{run.mebibytes:.0f} MiB",
            answer(run) + ("" if found["measures"][0]["converged"] else " !"),
        ]


def simulate(model: str, *arguments: str) -> Run:
    return santc("simulate", model, "--threads", "1", *arguments)


def rebop(_: Path) -> Table:
    manifest, built = ROOT / "benches/peers/Cargo.toml", ROOT / "target/peers"
    subprocess.run(
        ["cargo", "build", "--quiet", "--release", "--manifest-path", manifest, "--target-dir", built], check=True
    )
    yield ["Oscillator, one thread", "Million events a second", "santc's speed", "Answer"]
    ours = simulate(VILAR, "--replications", REPLICATIONS)
    speed = result(ours)["events"] / ours.seconds
    low, high = result(ours)["measures"][0]["interval"]
    yield ["santc", f"{speed / 1e6:.1f}", "", f"{float(answer(ours)):.0f}, within {low:.0f} to {high:.0f}"]
    for mode in ("dense", "sparse", "macro"):
        run = fastest([str(built / "release/rebop-vilar"), mode, REPLICATIONS])
        output = json.loads(run.output)
        theirs = output["events"] / run.seconds
        yield [f"rebop, {mode}", f"{theirs / 1e6:.1f}", f"{speed / theirs:.2f} ×", f"{output['value']:.0f}"]


def ring(_: Path) -> Table:
    yield ["`simulate`, one thread", "Time for an event"]
    runs = {n: simulate(RING, "-p", f"n={n}", "--replications", "16") for n in (100, 10_000)}
    costs = {n: run.seconds / result(run)["events"] for n, run in runs.items()}
    yield from ([f"ring of {n:,}", f"{cost * 1e9:.0f} ns"] for n, cost in costs.items())
    yield ["ratio", f"{costs[10_000] / costs[100]:.2f} ×"]


def concretize(_: Path) -> Table:
    yield ["Work", "Time", "Memory"]
    small, big = (fastest([SANTC, "concretize", RING, "-p", f"n={n}", "-o", "/dev/null"]) for n in (10_000, 100_000))
    for title, run in (("`concretize`, ring of 10,000", small), ("`concretize`, ring of 100,000", big)):
        yield [title, f"{run.seconds:.2f} s", f"{run.mebibytes:.0f} MiB"]
    yield ["ratio", f"{big.seconds / small.seconds:.1f} ×", f"{big.mebibytes / small.mebibytes:.1f} ×"]


def threads(_: Path) -> Table:
    yield ["Work", "One thread", "Two threads", "Speed"]
    works = {
        "125 experiments of `rr`": ["solve", CUT_SETS, "--model", "rr", *RR_STUDY],
        "`simulate`, oscillator": ["simulate", VILAR, "--replications", REPLICATIONS],
    }
    for title, command in works.items():
        one, two = (santc(*command, "--threads", count) for count in "12")
        yield [title, f"{one.seconds:.2f} s", f"{two.seconds:.2f} s", f"{one.seconds / two.seconds:.2f} ×"]


GROUPS: dict[str, Callable[[Path], Table]] = {
    group.__name__: group for group in (storm, symbolic, structure, rebop, ring, concretize, threads, large, trees)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("folder", type=Path, help="the models of the PRISM benchmark suite, or for `trees` fault trees")
    parser.add_argument("groups", nargs="*", metavar="group", help=f"some of: {', '.join(GROUPS)}")
    arguments = parser.parse_args()
    for unknown in set(arguments.groups) - set(GROUPS):
        parser.error(f"no group is named {unknown}")
    for name in arguments.groups or [name for name in GROUPS if name != "trees"]:
        for number, row in enumerate(GROUPS[name](arguments.folder)):
            print("| " + " | ".join(row) + " |", flush=True)
            if number == 0:
                print("| --- " * len(row) + "|")
        print()


if __name__ == "__main__":
    main()
