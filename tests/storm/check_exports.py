"""Has Storm read santc's PRISM, JANI and DRN exports, and compares what it finds with `santc solve`.

Usage: check_exports.py SANTC [MODEL.sant]...   (default: the examples, and the models beside this script)
"""

import csv
import json
import math
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import stormpy

HERE = Path(__file__).resolve().parent
FORMATS = ("prism", "jani", "drn")
# Larger models are skipped. Only DRN is lumped, so some are checked in that format alone.
MOST_STATES = 300_000
# Beyond this many states Storm's direct solver takes minutes, and so does a horizon of more than this many time units.
MOST_DIRECT, LONGEST_HORIZON = 3_000, 1e5
# Storm's iterative solver stops at a residual, which leaves about five digits on these stiff chains.
RELATIVE, RELATIVE_ITERATIVE = 1e-6, 1e-4
# It cuts its Poisson sums off at an absolute error, which leaves a tiny transient value few digits.
ABSOLUTE_IN_TIME = 1e-12
# What the comments of an export may use to put a measure together from its properties.
ARITHMETIC = {"__builtins__": None, "min": min, "max": max, "pow": pow, "log": math.log, "floor": math.floor}


class Estimate(NamedTuple):
    """A value from Storm, and how far its method may be off."""

    value: float
    relative: float
    absolute: float


class SkippedError(Exception):
    """santc says that it cannot give this."""


def santc(binary: str, *arguments: object, refusal: str = "") -> str:
    done = subprocess.run([binary, *map(str, arguments)], capture_output=True, text=True, check=False)
    if refusal and done.returncode == 1 and (found := re.search(refusal, done.stderr)):
        raise SkippedError(found.group(0))
    if done.returncode != 0:
        raise RuntimeError(f"santc {' '.join(map(str, arguments))}:\n{done.stderr}")
    return done.stdout


def read(path: Path) -> tuple[Any, list[Any], str]:
    """The model that Storm builds, its properties, and the text that says how the measures follow from those."""
    if path.suffix == ".jani":
        description, properties = stormpy.parse_jani_model(str(path))
        notes = json.loads(path.read_text(encoding="utf-8"))["metadata"]["description"]
        return stormpy.build_model(description), properties, notes
    notes = Path(f"{path}.props").read_text(encoding="utf-8")
    questions = "\n".join(line for line in notes.splitlines() if not line.startswith("//"))
    if path.suffix == ".drn":
        return stormpy.build_model_from_drn(str(path)), stormpy.parse_properties(questions) if questions else [], notes
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    options = stormpy.BuilderOptions(build_full=True)
    options.set_exploration_checks()
    properties = stormpy.parse_properties(questions, program) if questions else []
    return stormpy.build_model(program, options=options), properties, notes


def start(path: Path, model: Any) -> dict[int, float]:
    """The probability of each initial state."""
    if path.suffix != ".drn":
        return {model.initial_states[0]: 1.0}
    with Path(f"{path}.csv").open(encoding="utf-8", newline="") as table:
        return {int(row[0]): float(row[1]) for row in list(csv.reader(table))[1:] if float(row[1]) > 0}


def answer(model: Any, formula: Any, weights: dict[int, float]) -> Estimate | None:
    """Storm's "sound" mode is not used: it gives the reward at an instant for twice the time asked."""
    horizon = re.search(r"(?:<=|I=|\[0, ?)([0-9./e+-]+)", str(formula))
    is_automaton, is_large = model.model_type == stormpy.models.ModelType.MA, model.nr_states > MOST_DIRECT
    if horizon and (is_automaton or (is_large and Fraction(horizon[1]) > LONGEST_HORIZON)):
        return None
    is_direct = not (horizon or is_automaton or is_large)
    environment = stormpy.environments.exact() if is_direct else stormpy.Environment()
    result = stormpy.model_checking(model, formula, environment=environment)
    value = sum(weight * result.get_value(state) for state, weight in weights.items())
    if horizon:
        return Estimate(value, RELATIVE, ABSOLUTE_IN_TIME)
    return Estimate(value, RELATIVE_ITERATIVE if is_large else RELATIVE, 0.0)


def measures(path: Path, states: int) -> Iterator[tuple[str, Estimate]]:
    """Each measure that Storm can compute. A chain must have the `states` that santc counts."""
    model, properties, notes = read(path)
    if model.model_type == stormpy.models.ModelType.CTMC and model.nr_states != states:
        raise RuntimeError(f"{path.name} has {model.nr_states} states for Storm and {states} for santc")
    weights = start(path, model)
    answers = {asked.get_name(): answer(model, asked.get_raw_formula(), weights) for asked in properties}
    known = {name: found for name, found in answers.items() if found}
    scope = ARITHMETIC | {"known": known}
    for label, formula in re.findall(r"measure (.*?) = (.*)", notes):
        names = re.findall(r'"(\w+)"', formula)
        if names and all(name in known for name in names) and "?" not in formula:
            value = eval(re.sub(r'"\w+"', r"known[\g<0>].value", formula), scope)
            parts = [known[name] for name in names]
            yield label, Estimate(value, max(it.relative for it in parts), max(it.absolute for it in parts))


def label_of(measure: dict[str, Any]) -> str:
    """As the comments of an export write it."""
    name = "".join(c if " " <= c <= "~" else f"\\u{{{ord(c):x}}}" for c in measure["name"])
    index = json.dumps(measure["index"]) if measure.get("index") else ""
    return name + re.sub(r"e\+?(-?)0?", r"e\1", index)


def compare(binary: str, source: Path, result: dict[str, Any], path: Path) -> Iterator[bool]:
    chosen, states = (source, "--model", result["model"]), result["states"]
    if path.suffix != ".drn":
        whole = ("--no-lump", "--max-states", MOST_STATES, "--format", "json")
        explored = json.loads(santc(binary, "explore", *chosen, *whole, refusal=r"\[E0003\].*"))["results"][0]
        # A decision diagram counts far beyond the limit on the states that are listed.
        states = explored.get("states", math.inf)
        if states > MOST_STATES:
            raise SkippedError("it has too many states without lumping")
    santc(binary, "export", *chosen, "-o", path, refusal=r"\[E(1001|0603)\].*")
    expected = {label_of(measure): float(measure["value"]) for measure in result["measures"]}
    for label, found in measures(path, states):
        wanted = expected[label if label in expected else label_of({"name": label})]
        agrees = math.isclose(found.value, wanted, rel_tol=found.relative, abs_tol=found.absolute)
        if not agrees:
            print(f"FAILED {source.name} {path.name}: {label} is {found.value!r} for Storm and {wanted!r} for santc")
        yield agrees


def solutions(binary: str, source: Path) -> Iterator[dict[str, Any]]:
    for model in re.findall(r"^model (\w+)", source.read_text(encoding="utf-8"), re.MULTILINE):
        try:
            chosen = (source, "--model", model, "--no-reduce", "--max-states", MOST_STATES)
            text = santc(binary, "solve", *chosen, "--format", "json", refusal=r"santc simulate|\[E0003\]")
            yield json.loads(text)["results"][0]
        except SkippedError:
            print(f"skipped {source.name} {model}: it is too large, or not a Markov chain")


def check(binary: str, source: Path, folder: Path) -> Counter[bool]:
    tally: Counter[bool] = Counter()
    for result in solutions(binary, source):
        for path in (folder / f"{result['model']}.{suffix}" for suffix in FORMATS):
            try:
                found = Counter(compare(binary, source, result, path))
                print(f"{source.name} {path.name}: {found[True]} of {found.total()} agree", flush=True)
                tally += found
            except SkippedError as reason:
                print(f"skipped {source.name} {path.name}: {reason}")
    return tally


def main(binary: str, *files: str) -> int:
    sources = [Path(file) for file in files] or sorted([*HERE.glob("*.sant"), *HERE.glob("../../examples/*.sant")])
    with tempfile.TemporaryDirectory() as folder:
        tally = sum((check(binary, source, Path(folder)) for source in sources), Counter[bool]())
    print(f"{tally[True]} values agree, {tally[False]} differ")
    return 0 if tally[True] and not tally[False] else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
