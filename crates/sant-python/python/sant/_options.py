"""The keyword arguments of a run, and Python's values as expressions of the language."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias, TypedDict

Path: TypeAlias = "str | os.PathLike[str]"
Value: TypeAlias = "bool | int | float | str | Iterable[Value] | Mapping[str, Value]"
"""A parameter's value. A string by itself is what `-p` takes, such as `"1 / 8760"`, and a dict is a record."""


class NetOptions(TypedDict, total=False):
    """What every method of a model takes."""

    model: str
    parameters: Mapping[str, Value]
    measures: str | Iterable[str] | Mapping[str, str | None]
    lump: bool
    max_states: int
    max_memory: int | str
    max_time: float
    limits: Mapping[str, int]
    threads: int
    explain: bool | Callable[[str], object]


class StudyOptions(NetOptions, total=False):
    """What the methods take that give results."""

    study: str
    sweep: Mapping[str, Iterable[Value] | str]
    parameter_file: Path
    random: Mapping[str, Iterable[Value] | str]
    latin: Mapping[str, Iterable[Value] | str]
    samples: int
    factors: Mapping[str, tuple[float, float]]
    seed: int


def expression(value: object) -> str:
    """`value` as `.sant` text."""
    value = plain(value)
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        number = float(value)
        if math.isnan(number):
            raise ValueError("a parameter cannot be NaN")
        # An int serves as a real too, and an optimizer or a data frame hands over its ints as floats.
        return str(int(number)) if number.is_integer() and abs(number) < 2**53 else repr(number)
    if isinstance(value, Mapping):
        return f"({', '.join(f'`{field}`: {element(content)}' for field, content in value.items())})"
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return f"[{', '.join(element(item) for item in value)}]"
    raise TypeError(f"a parameter is a number, a bool, a string, a list or a dict, not {type(value).__name__}")


def element(value: object) -> str:
    """The same within a list or a record, where a string needs its quotes."""
    if not isinstance(value, str):
        return expression(value)
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def plain(value: Any) -> Any:
    """NumPy's arrays and numbers, and pandas's series and frames, as Python's own."""
    if hasattr(value, "columns"):
        return value.to_dict("records")
    return value.tolist() if hasattr(value, "tolist") else value


def size(amount: int | str) -> int:
    """The bytes in `500M`, `1.5GB` or `8GiB`, all in powers of 1024."""
    if not isinstance(amount, str):
        return int(amount)
    parts = re.fullmatch(r"\s*(\d+(?:\.\d*)?)\s*(?:([kmgt])i?)?b?\s*", amount.lower())
    if parts is None:
        raise ValueError(f"expected a size such as '500M' or '8G', not {amount!r}")
    return round(float(parts[1]) * (1 << 10 * " kmgt".index(parts[2] or " ")))


def encoded(options: Mapping[str, Any]) -> dict[str, Any]:
    """`options` as the native module takes them, but for `explain`."""
    fields = {name: value for name, value in options.items() if value is not None and name != "explain"}
    for name in fields.keys() & {"parameters", "sweep", "random", "latin"}:
        fields[name] = [(parameter, expression(value)) for parameter, value in pairs(name, fields[name])]
    if "factors" in fields:
        fields["factors"] = [(name, *map(plain, levels)) for name, levels in pairs("factors", fields["factors"])]
    if "measures" in fields:
        wanted = fields["measures"]
        fields["measures"] = list((wanted if isinstance(wanted, Mapping) else dict.fromkeys(names(wanted))).items())
    for name in fields.keys() & {"failures", "events"}:
        fields[name] = names(fields[name])
    if "parameter_file" in fields:
        fields["parameter_file"] = os.fspath(fields["parameter_file"])
    if "max_time" in fields and not fields["max_time"] > 0:
        raise ValueError("`max_time` must be above 0")
    if fields.get("max_time") == math.inf:
        del fields["max_time"]
    limits = {name: int(value) for name, value in fields.get("limits", {}).items()}
    if "max_states" in fields:
        limits["states"] = int(fields.pop("max_states"))
    if "max_memory" in fields:
        limits["memory"] = size(fields.pop("max_memory"))
    for name in fields.keys() & {"samples", "replications"}:
        if isinstance(fields[name], float) and fields[name].is_integer():
            fields[name] = int(fields[name])
    return {name: plain(value) for name, value in fields.items()} | {"limits": limits}


def pairs(option: str, given: Any) -> Iterable[tuple[str, Any]]:
    if not hasattr(given, "items"):
        raise TypeError(f"`{option}` takes a dict from the names of parameters, not {type(given).__name__}")
    return list(given.items())


def names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def refuse_unknown(method: str, options: Mapping[str, Any], known: Iterable[str]) -> None:
    for name in sorted(options.keys() - set(known)):
        hint = f"a model's parameter is set with parameters={{{name!r}: ...}}"
        raise TypeError(f"{method}() got an unexpected keyword argument {name!r}; {hint}")
