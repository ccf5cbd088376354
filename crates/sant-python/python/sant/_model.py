"""A model's file, and all that can be asked of it."""

from __future__ import annotations

import copy
import functools
import json
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._chain import Chain, read_chain, require_scipy
from ._messages import Error, received
from ._options import NetOptions, Path, StudyOptions, Value, encoded, expression, pairs, refuse_unknown
from ._picture import Picture
from ._records import constant
from ._results import Results

if TYPE_CHECKING:
    from typing_extensions import Unpack

View = Literal["net", "template", "tree", "states", "fault-tree"]


@dataclass(frozen=True)
class Export:
    """The files of an export, as text."""

    model: str = field(repr=False)
    properties: str | None = field(repr=False)
    states: str | None = field(repr=False)


class Model:
    """A checked file, which `load` and `parse` give. It never changes, and threads may share it.

    Every method takes these keyword arguments, which stand for the options of `santc`:

    - `model`: one model or template of the file, in place of every model in it
    - `parameters`: a dict of values; a string is a constant expression
    - `measures`: the names of those wanted, or a dict from new names to expressions
    - `lump=False`: keep markings apart that differ only in the order of replicas
    - `max_states`, `max_memory`, `max_time` in seconds, and `limits`, a dict of any others
    - `threads`; `explain`, which is `True` or a function that is given each choice of method

    Those that give results also take:

    - `study`: the name of one that the model declares
    - `sweep`: a dict of lists, of which the last varies fastest
    - `random`, `latin`: dicts of ranges such as `"lognormal(median: 3e-5, error_factor: 3)"`; `samples`; `seed`
    - `factors`: a dict of pairs of levels; `parameter_file`: a CSV, JSON or RON file with a row for each experiment
    """

    def __init__(self, path: Path, text: str | None, libraries: Iterable[Path], limits: Mapping[str, int]) -> None:
        folders = [libraries] if isinstance(libraries, str | os.PathLike) else libraries
        self._source = (os.fspath(path), text, [os.fspath(folder) for folder in folders], dict(limits))
        self._parameters: dict[str, str] = {}
        self._model: str | None = None
        checked, reply = _native.load(*self._source[:3], json.dumps(encoded({"limits": limits})["limits"]))
        received(reply)
        assert checked is not None
        self._checked = checked

    def set(self, parameters: Mapping[str, Value] | None = None, /, **named: Value) -> Model:
        """The same model with other values for some parameters. A run's `parameters`, `sweep` or draws replace them."""
        changed = copy.copy(self)
        given = dict(pairs("set", {} if parameters is None else parameters)) | named
        changed._parameters = self._parameters | {name: expression(value) for name, value in given.items()}
        return changed

    def select(self, name: str) -> Model:
        """Only this model or template of the file."""
        changed = copy.copy(self)
        changed._model = name
        return changed

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter."""
        return {name: constant(value) for name, value in self._outline({})["parameters"]}

    @property
    def measures(self) -> list[str]:
        """The name of each measure."""
        return list(self._outline({})["measures"])

    def solve(
        self,
        *,
        precision: float | None = None,
        method: str | None = None,
        sensitivity: bool = False,
        reduce: bool = True,
        **options: Unpack[StudyOptions],
    ) -> Results:
        """Computes the measures numerically, to a relative `precision` of 1e-9. `help(sant.Model)` lists the options."""
        refuse_unknown("solve", options, StudyOptions.__annotations__)
        own = {"precision": precision, "method": method, "reduce": reduce}
        return Results(self._perform("sensitivity" if sensitivity else "solve", {**options, **own}), self)

    def simulate(
        self,
        *,
        precision: float | None = None,
        confidence: float | None = None,
        replications: int | None = None,
        method: str | None = None,
        failures: Iterable[str] | None = None,
        warm_up: float | None = None,
        run_length: float | None = None,
        reduce: bool = True,
        **options: Unpack[StudyOptions],
    ) -> Results:
        """Estimates the measures by simulation, to 1 % at 95 % confidence. `help(sant.Model)` lists the options."""
        refuse_unknown("simulate", options, StudyOptions.__annotations__)
        own = {
            "precision": precision,
            "confidence": confidence,
            "replications": replications,
            "method": method,
            "failures": failures,
            "warm_up": warm_up,
            "run_length": run_length,
            "reduce": reduce,
        }
        return Results(self._perform("simulate", {**options, **own}), self)

    def explore(self, **options: Unpack[StudyOptions]) -> Results:
        """Builds the state space, for its size, the bounds of the places and the dead markings."""
        refuse_unknown("explore", options, StudyOptions.__annotations__)
        return Results(self._perform("explore", options), self)

    def cuts(
        self,
        *,
        count: int | None = None,
        events: str | Iterable[str] | None = None,
        sequences: int | None = None,
        precision: float | None = None,
        **options: Unpack[StudyOptions],
    ) -> Results:
        """Finds the minimal cut sets of a measure's condition, and lists the likeliest 20, or `count`.

        Each of the `events` is a condition that counts as one event. `sequences` also lists so many of the likeliest
        sequences of completions that lead to the failure.
        """
        refuse_unknown("cuts", options, StudyOptions.__annotations__)
        own = {"count": count, "events": events, "sequences": sequences, "precision": precision}
        return Results(self._perform("cuts", {**options, **own}), self)

    def chain(self, **options: Unpack[NetOptions]) -> Chain:
        """The Markov chain: its generator as a SciPy matrix, and the marking of each state."""
        require_scipy()
        export = self.export("mtx", **options)
        return read_chain(export.model, export.states or "", self._outline(options)["places"])

    def export(self, format: Literal["prism", "jani", "drn", "mtx", "pnml"], **options: Unpack[NetOptions]) -> Export:
        """The model, or its chain, for another tool."""
        refuse_unknown("export", options, NetOptions.__annotations__)
        return Export(*self._perform({"export": format}, options))

    def concretize(self, format: Literal["sant", "ron", "json"] = "sant", **options: Unpack[NetOptions]) -> str:
        """The plain net that the model stands for."""
        refuse_unknown("concretize", options, NetOptions.__annotations__)
        return str(self._perform({"concretize": format}, options))

    def draw(
        self, view: View | None = None, *, part: str | None = None, whole: bool = False, **options: Unpack[NetOptions]
    ) -> Picture:
        """A picture of the net, its templates, its tree of parts or its state graph."""
        refuse_unknown("draw", options, NetOptions.__annotations__)
        return Picture(self._source[0], self._perform({"draw": {"view": view, "part": part, "whole": whole}}, options))

    def _outline(self, options: Mapping[str, Any]) -> Any:
        outlines = self._perform("outline", options)
        if len(outlines) > 1:
            raise ValueError(f"choose a model with `select`, from {', '.join(it['model'] for it in outlines)}")
        return outlines[0]

    def _perform(self, action: object, options: Mapping[str, Any]) -> Any:
        fields = encoded(options)
        varied = {name for option in ("sweep", "random", "latin", "factors") for name, *_ in fields.get(option, [])}
        kept = [(name, value) for name, value in self._parameters.items() if name not in varied]
        fields["parameters"] = kept + fields.get("parameters", [])
        fields["limits"] = encoded({"limits": self._source[3]})["limits"] | fields["limits"]
        fields.setdefault("model", self._model)
        explain = options.get("explain") or None
        listener = functools.partial(print, file=sys.stderr) if explain is True else explain
        return received(self._checked.perform(json.dumps({"action": action, "options": fields}), listener))

    def __copy__(self) -> Model:
        twin = object.__new__(Model)
        twin.__dict__.update(self.__dict__)
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process reads the file again."""
        return Model, self._source, {"_parameters": self._parameters, "_model": self._model}

    def __repr__(self) -> str:
        settings = [f"{name}={value}" for name, value in self._parameters.items()]
        return f"<sant.Model {' '.join(filter(None, [self._source[0], self._model, *settings]))}>"

    def _repr_svg_(self) -> str | None:
        try:
            return self.draw().svg
        except Error:
            return None


def load(path: Path, *, libraries: Iterable[Path] = (), limits: Mapping[str, int] | None = None) -> Model:
    """Reads a `.sant` file, a stored net, or the model of another tool. `use` also looks in the `libraries`."""
    return Model(path, None, libraries, limits or {})


def parse(text: str, *, libraries: Iterable[Path] = (), limits: Mapping[str, int] | None = None) -> Model:
    """Checks the `text` of a `.sant` file, which imports from `std`, the current folder and the `libraries`."""
    return Model("<text>", text, libraries, limits or {})


def translate(path: Path) -> str:
    """The model of another tool as `.sant` text, as `santc import` gives it."""
    return str(received(_native.translate(os.fspath(path))))
