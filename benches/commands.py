"""Runs santc for a benchmark, and reads what it prints."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from timing import Run, fastest

ROOT = Path(__file__).resolve().parent.parent
SANTC = str(ROOT / "target/release/santc")

Table = Iterator[Sequence[str]]


def santc(*arguments: str) -> Run:
    # A fixed number of replications need not reach the precision, which santc tells by exiting with 3.
    return fastest([SANTC, *arguments, "--format", "json"], {0, 3} if "--replications" in arguments else {0})


def result(run: Run) -> Any:
    return json.loads(run.output)["results"][0]


def answer(run: Run) -> str:
    found = result(run)
    if not found["measures"]:
        return str(found.get("states", found.get("state_count")))
    return f"{found['measures'][0]['value']:.10g}"
