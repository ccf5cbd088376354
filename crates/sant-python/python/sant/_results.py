"""All that one run found, as objects, data frames, text and pictures."""

from __future__ import annotations

import csv
import io
import json
import math
import pathlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._messages import ImpreciseWarning, Message, received, warn
from ._options import Path
from ._picture import Picture
from ._records import Effect, Experiment, Uncertainty

if TYPE_CHECKING:
    import pandas

    from ._model import Model

Format = Literal["table", "csv", "csv-long", "json", "ron", "markdown", "latex"]

SUFFIXES: dict[str, Format] = {
    ".txt": "table",
    ".csv": "csv",
    ".json": "json",
    ".ron": "ron",
    ".md": "markdown",
    ".tex": "latex",
}


class Results:
    """The experiments of a run, in their order. It can be iterated over and indexed as a list of them."""

    def __init__(self, found: dict[str, Any], model: Model | None) -> None:
        stored = found["stored"]
        self._json = json.dumps(stored)
        self._model = model
        self.experiments = tuple(map(Experiment._read, stored["results"], found["labels"]))
        self.uncertainty = tuple(map(Uncertainty._read, stored.get("uncertainty", [])))
        self.effects = tuple(map(Effect._read, stored.get("effects", [])))
        self.settings: dict[str, Any] = stored["settings"]
        marked = self._marked()
        if marked:
            others = f" and {len(marked) - 1} more" if len(marked) > 1 else ""
            text = f"{marked[0]}{others} did not reach the precision asked for"
            warn(ImpreciseWarning(Message("W1102", text, f"warning[W1102]: {text}")))

    @property
    def converged(self) -> bool:
        """Whether no experiment failed, and every value reached its precision."""
        return not self._marked() and all(experiment.failure is None for experiment in self)

    def value(self, measure: str, *index: Any) -> float:
        """The value of a measure, in a run of one experiment."""
        if len(self) != 1:
            raise ValueError(f"there are {len(self)} experiments; `values` gives a value for each")
        return self[0][(measure, *index) if index else measure].value

    def values(self, measure: str, *index: Any) -> list[float]:
        """The value of a measure in each experiment; NaN in one that failed."""
        key = (measure, *index) if index else measure
        return [math.nan if experiment.failure else experiment[key].value for experiment in self]

    def to_pandas(self, *, long: bool = False) -> pandas.DataFrame:
        """A row for each experiment, with the columns of `--format csv`; or for each value, as in `csv-long`."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("`to_pandas` needs pandas: pip install pandas") from error
        # pandas's own reader would round some numbers, and take a name such as `NA` for a missing value.
        headings, *rows = csv.reader(io.StringIO(self.to_text("csv-long" if long else "csv")))
        columns = [column(name, [row[at] for row in rows]) for at, name in enumerate(headings)]
        return pandas.DataFrame(dict(enumerate(columns))).set_axis(headings, axis="columns")

    def to_text(self, format: Format = "table") -> str:
        """The results just as `santc --format` writes them."""
        return _native.write_results(self._json, format)

    def save(self, path: Path) -> None:
        """Writes a file in the format of its suffix: `.csv`, `.json`, `.ron`, `.md`, `.tex`, `.txt` or `.html`."""
        file = pathlib.Path(path)
        suffix = file.suffix.lower()
        if suffix != ".html" and suffix not in SUFFIXES:
            raise ValueError(f"the suffix of {file.name!r} is none of {', '.join(SUFFIXES)} and .html")
        file.write_bytes((self.report() if suffix == ".html" else self.to_text(SUFFIXES[suffix])).encode())

    def report(self, *, against: str | None = None) -> str:
        """The HTML page of `santc report`."""
        return _native.report(self._json, "page", self._model._checked if self._model else None, against)

    def plots(self, *, against: str | None = None) -> list[Picture]:
        """The plots and histograms of that page."""
        plots = json.loads(_native.report(self._json, "plots", None, against))
        return [Picture(" ".join(filter(None, names)), svg) for *names, svg in plots]

    def _marked(self) -> list[str]:
        marked = []
        for measure in (measure for experiment in self for measure in experiment.measures):
            if not measure.converged:
                marked.append(f"`{measure.label}`")
            for parameter, sensitivity in measure.sensitivities.items():
                if not sensitivity.converged:
                    marked.append(f"the elasticity of `{measure.label}` to `{parameter}`")
        for cut_set in (cut_set for experiment in self for cut_set in experiment.cut_sets if not cut_set.converged):
            marked.append(f"the cut set `{', '.join(cut_set.events)}`")
        return marked

    def __len__(self) -> int:
        return len(self.experiments)

    def __iter__(self) -> Iterator[Experiment]:
        return iter(self.experiments)

    def __getitem__(self, position: int) -> Experiment:
        if isinstance(position, str):
            raise TypeError(
                f"results are indexed by position; `.value({position!r})` or `.values(...)` gives a measure"
            )
        return self.experiments[position]

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _repr_html_(self) -> str:
        return _native.report(self._json, "fragment", None, None)


def column(name: str, cells: list[str]) -> list[Any]:
    """The cells of one column as bools, ints or floats, if all are such, and else as text."""
    if name not in ("model", "experiment", "measure", "place", "cut_set"):
        if set(cells) <= {"true", "false", ""} and any(cells):
            return [cell == "true" if cell else None for cell in cells]
        for number in (int, float):
            try:
                return [number(cell) if cell else math.nan for cell in cells]
            except ValueError:
                continue
    return [cell or None for cell in cells]


def read_results(path: Path) -> Results:
    """Reads results that were saved as JSON or RON, by this package or by the command."""
    content = pathlib.Path(path).read_bytes()
    # A redirection in PowerShell writes UTF-16.
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    return Results(received(_native.read_results(content.decode(encoding))), None)
