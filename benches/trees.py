"""Runs santc beside SCRAM on the Open-PSA trees of a folder, and beside Storm on its Galileo trees."""

import sys
from pathlib import Path
from xml.etree import ElementTree

from commands import ROOT, Table, result, santc
from timing import Run, fastest

# SCRAM prints six digits, and Storm's default precision is as coarse.
AGREEMENT = 1e-5


def scram(tree: Path) -> tuple[Run, float]:
    run = fastest(["scram", "--bdd", "--probability", "true", "-l", "1", str(tree)])
    return run, float(next(ElementTree.fromstring(run.output).iter("sum-of-products")).attrib["probability"])


def storm(tree: Path) -> tuple[Run, float]:
    run = fastest([sys.executable, str(ROOT / "benches/storm_tree_peer.py"), str(tree)])
    return run, float(run.output.splitlines()[-1])


def trees(folder: Path) -> Table:
    yield ["Tree", "Beside", "santc", "Peer", "Speed", "santc memory", "Peer memory", "santc answer", "Peer answer"]
    for pattern, measure, name, peer in (("*.xml", "top", "SCRAM", scram), ("*.dft", "unreliability", "Storm", storm)):
        for tree in sorted(folder.glob(pattern)):
            ours = santc("solve", str(tree), "--measure", measure)
            value = result(ours)["measures"][0]["value"]
            theirs, their_value = peer(tree)
            yield [
                f"`{tree.stem}`",
                name,
                *(f"{run.seconds:.2f} s" for run in (ours, theirs)),
                f"{theirs.seconds / ours.seconds:.1f} ×",
                *(f"{run.mebibytes:.0f} MiB" for run in (ours, theirs)),
                f"{value:.6g}",
                f"{their_value:.6g}" + ("" if abs(value - their_value) <= AGREEMENT * value else " (differs)"),
            ]
