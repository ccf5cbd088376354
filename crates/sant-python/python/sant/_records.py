"""The parts of results, read from their stored form. The book's page of result formats describes each field."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ._messages import Error, Message

Stored = Mapping[str, Any]


def constant(stored: Any) -> Any:
    """A parameter's value or an index. JSON has no infinity, so that is stored as a word."""
    if isinstance(stored, list):
        return [constant(item) for item in stored]
    if isinstance(stored, dict):
        return {field: constant(content) for field, content in stored.items()}
    return float(stored) if stored in ("inf", "-inf") else stored


def message(stored: Stored) -> Message:
    severity = "error" if stored["code"].startswith("E") else "warning"
    return Message(stored["code"], stored["message"], f"{severity}[{stored['code']}]: {stored['message']}")


@dataclass(frozen=True)
class Sensitivity:
    """How a measure responds to a parameter."""

    elasticity: float
    derivative: float
    error: float
    converged: bool

    @classmethod
    def _read(cls, stored: Stored) -> Sensitivity:
        return cls(
            float(stored["elasticity"]), float(stored["derivative"]), float(stored["error"]), stored["converged"]
        )


@dataclass(frozen=True)
class Measure:
    """The value of one measure, or of one member of a family. Trust it only if it has `converged`."""

    label: str
    """The name with any index: `R[24]`."""
    name: str
    index: tuple[Any, ...]
    value: float
    converged: bool
    method: str
    error: float | None
    """From `solve`: how far the value can be from the true one."""
    error_kind: str | None
    """Whether that is a `bound`, an `estimate`, or `assumed`."""
    interval: tuple[float, float] | None
    """From `simulate`: the confidence interval."""
    sensitivities: Mapping[str, Sensitivity]

    def __float__(self) -> float:
        return self.value

    @classmethod
    def _read(cls, stored: Stored, label: str) -> Measure:
        interval = stored.get("interval")
        return cls(
            label=label,
            name=stored["name"],
            index=tuple(constant(stored.get("index", []))),
            value=float(stored["value"]),
            converged=stored["converged"],
            method=stored["method"],
            error=float(stored["error"]) if "error" in stored else None,
            error_kind=stored.get("error_kind"),
            interval=(float(interval[0]), float(interval[1])) if interval else None,
            sensitivities={found["parameter"]: Sensitivity._read(found) for found in stored.get("sensitivities", [])},
        )


@dataclass(frozen=True)
class CutSet:
    """A least set of events that causes a failure."""

    events: tuple[str, ...]
    probability: float
    share: float
    """The probability, divided by that of the failure."""
    converged: bool

    @classmethod
    def _read(cls, stored: Stored) -> CutSet:
        return cls(tuple(stored["events"]), float(stored["probability"]), float(stored["share"]), stored["converged"])


@dataclass(frozen=True)
class Importance:
    """What one event means for a failure."""

    event: str
    probability: float
    birnbaum: float
    fussell_vesely: float
    """Which is the criticality too."""
    risk_achievement: float
    risk_reduction: float
    converged: bool

    @classmethod
    def _read(cls, stored: Stored) -> Importance:
        return cls(
            event=stored["event"],
            probability=float(stored["probability"]),
            birnbaum=float(stored["birnbaum"]),
            fussell_vesely=float(stored["fussell_vesely"]),
            risk_achievement=float(stored["risk_achievement"]),
            risk_reduction=float(stored["risk_reduction"]),
            converged=stored["converged"],
        )


@dataclass(frozen=True)
class Experiment:
    """One model under one assignment of its parameters."""

    model: str
    name: str | None
    parameters: Mapping[str, Any]
    measures: tuple[Measure, ...]
    states: int | None
    transitions: int | None
    solved_states: int | None
    bounds: Mapping[str, tuple[Any, Any]]
    """From `explore`: the least and the most that each place holds."""
    dead_states: int | None
    cut_sets: tuple[CutSet, ...]
    """From `cuts`: the likeliest first."""
    cut_sets_by_order: Mapping[int, int]
    """From `cuts`: how many there are of each order."""
    importances: tuple[Importance, ...]
    """From `cuts`: the most important event first."""
    sequences: tuple[tuple[tuple[str, ...], float], ...]
    """From `cuts`: the activities and the probability of each."""
    warnings: tuple[Message, ...]
    failure: Message | None
    """The error that ended it. It then has no measures."""

    def __getitem__(self, key: str | tuple[Any, ...]) -> Measure:
        """The measure with this label, or with this name and index: `experiment["R", 24]`."""
        if self.failure is not None:
            raise Error([self.failure])
        for measure in self.measures:
            if key in (measure.label, (measure.name, *measure.index)):
                return measure
        raise KeyError(f"no measure {key!r} among {', '.join(measure.label for measure in self.measures[:20])}")

    @classmethod
    def _read(cls, stored: Stored, labels: list[str]) -> Experiment:
        return cls(
            model=stored["model"],
            name=stored.get("experiment"),
            parameters={name: constant(value) for name, value in stored["parameters"].items()},
            measures=tuple(map(Measure._read, stored["measures"], labels)),
            states=int(stored["state_count"]) if "state_count" in stored else stored.get("states"),
            transitions=stored.get("transitions"),
            solved_states=stored.get("solved_states"),
            bounds={it["name"]: (constant(it["min"]), constant(it["max"])) for it in stored.get("places", [])},
            dead_states=stored.get("dead_states"),
            cut_sets=tuple(map(CutSet._read, stored.get("cut_sets", []))),
            cut_sets_by_order=dict(enumerate(stored.get("cut_sets_by_order", []), start=1)),
            importances=tuple(map(Importance._read, stored.get("importances", []))),
            sequences=tuple((tuple(it["activities"]), it["probability"]) for it in stored.get("sequences", [])),
            warnings=tuple(map(message, stored.get("warnings", []))),
            failure=message(stored["error"]) if "error" in stored else None,
        )


@dataclass(frozen=True)
class Uncertainty:
    """The spread of one measure over the samples of a random design."""

    model: str
    experiment: str | None
    parameters: Mapping[str, Any]
    """The values of what the study also varies, but not at random."""
    measure: str
    samples: int
    mean: float
    standard_error: float
    p5: float
    p50: float
    p95: float
    correlations: Mapping[str, float]
    """Spearman's coefficient for each parameter that is drawn, the strongest first."""
    converged: bool

    @classmethod
    def _read(cls, stored: Stored) -> Uncertainty:
        return cls(
            model=stored["model"],
            experiment=stored.get("experiment"),
            parameters={name: constant(value) for name, value in stored.get("parameters", {}).items()},
            measure=stored["measure"],
            samples=stored["samples"],
            correlations={it["parameter"]: it["rank_correlation"] for it in stored["correlations"]},
            converged=stored["converged"],
            **{field: float(stored[field]) for field in ("mean", "standard_error", "p5", "p50", "p95")},
        )


@dataclass(frozen=True)
class Effect:
    """The main effect of one factor on one measure."""

    model: str
    measure: str
    parameter: str
    effect: float
    error: float

    @classmethod
    def _read(cls, stored: Stored) -> Effect:
        return cls(
            stored["model"], stored["measure"], stored["parameter"], float(stored["effect"]), float(stored["error"])
        )
