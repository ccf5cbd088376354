"""santc beside Storm, on models of the PRISM benchmark suite."""

import json
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from commands import ROOT, Table, answer, santc
from timing import Run, fastest

SCALE = ROOT / "tests/cases/scale"
SEATS = 32
HEADING = ["Work", "santc", "Storm", "Speed", "santc memory", "Storm memory", "Memory", "santc answer", "Storm answer"]


@dataclass(frozen=True)
class Contest:
    """One question, as santc and as Storm are asked it. Without a measure, both only build the state space."""

    model: str
    parameters: str
    constants: str
    measure: str | None = None
    formula: str | None = None
    engine: str = "sparse"
    """The fastest of Storm's engines on it."""
    original: str | None = None
    """The name of the PRISM file, if it is not that of the model."""

    def command(self, folder: Path = SCALE) -> list[str]:
        path = str(folder / f"{self.model}.sant")
        asked = ["solve", path, "--measure", self.measure] if self.measure else ["explore", path]
        return [*asked, *(word for parameter in self.parameters.split() for word in ("-p", parameter))]

    def title(self) -> str:
        return " ".join([self.model, *self.parameters.split()]) + f", `{self.measure or 'explore'}`"

    def by_storm(self, folder: Path) -> Run:
        path = str(folder / f"{self.original or self.model}.prism")
        peer = [sys.executable, str(ROOT / "benches/storm_peer.py"), self.engine, path, self.constants]
        return fastest([*peer, *([self.formula] if self.formula else [])])

    def row(self, ours: Run, theirs: Run) -> Sequence[str]:
        their_answer = json.loads(theirs.output.splitlines()[-1])
        return [
            self.title(),
            *(f"{run.seconds:.2f} s" for run in (ours, theirs)),
            f"{theirs.seconds / ours.seconds:.1f} ×",
            *(f"{run.mebibytes:.0f} MiB" for run in (ours, theirs)),
            f"1/{theirs.mebibytes / ours.mebibytes:.1f}",
            answer(ours),
            f"{their_answer:.10g}" if self.formula else str(their_answer),
        ]


CONTESTS = [
    Contest("fms", "n=6", "n=6", "productivity", 'R{"productivity"}=? [S]'),
    Contest("polling", "n=15", "", "s1", "S=? [s1=1 & !(s=1 & a=1)]", "symbolic", "polling.15"),
    Contest("mapk_cascade", "n=5", "N=5", "activated_time", 'R{"time"}=? [F kpp=N]'),
    Contest("embedded", "max_count=8 hours=720", "MAX_COUNT=8", "up_T", 'R{"up"}=? [C<=2592000]', "bisimulation"),
    Contest("polling", "n=12", "", "waiting", 'R{"waiting"}=? [C<=16]', original="polling.12"),
    Contest("majority", "", "", "change_state", "P=? [F<=2100 ((EE > 40) & (CC < 20))]"),
    Contest("mapk_cascade", "n=3", "N=3", "activated_T", 'R{"activated"}=? [I=30]'),
    Contest("kanban", "t=4", "t=4", "throughput", 'R{"throughput"}=? [S]'),
    Contest("cluster", "n=128", "N=128", "premium", 'S=? ["premium"]'),
    Contest("tandem", "c=511", "c=511", "customers", 'R{"customers"}=? [S]'),
]
PASSAGE = Contest("cluster", "n=128", "N=128", "below_minimum", 'P=? [F<=2000 !"minimum"]')


def storm(prism: Path) -> Table:
    yield HEADING
    ratios = []
    for contest in CONTESTS:
        ours, theirs = santc(*contest.command()), contest.by_storm(prism)
        ratios.append(theirs.seconds / ours.seconds)
        yield contest.row(ours, theirs)
    yield ["geometric mean", "", "", f"{statistics.geometric_mean(ratios):.1f} ×", "", "", "", "", ""]
    yield PASSAGE.row(santc(*PASSAGE.command()), PASSAGE.by_storm(prism))


def philosophers() -> Iterator[str]:
    """The lines of `models/philosophers.sant` in the PRISM language, with a seat's variables side by side."""
    yield "ctmc"
    yield "module table"
    for seat in range(SEATS):
        yield f"fork{seat}: [0..1] init 1; seat{seat}: [0..2] init 0;"
    for seat in range(SEATS):
        own, left, right = f"seat{seat}", f"fork{seat}", f"fork{(seat + 1) % SEATS}"
        yield f"[] {own}=0 & {left}=1 -> ({own}'=1) & ({left}'=0);"
        yield f"[] {own}=1 & {right}=1 -> ({own}'=2) & ({right}'=0);"
        yield f"[] {own}=2 -> ({own}'=0) & ({left}'=1) & ({right}'=1);"
    yield "endmodule"


def symbolic(prism: Path) -> Table:
    yield HEADING
    kanban = Contest("kanban", "t=20", "t=20", engine="symbolic")
    yield kanban.row(santc(*kanban.command()), kanban.by_storm(prism))
    table = Contest("philosophers", f"n={SEATS}", "", engine="symbolic")
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "philosophers.prism").write_text("\n".join(philosophers()))
        yield table.row(santc(*table.command(ROOT / "benches/models")), table.by_storm(Path(folder)))
