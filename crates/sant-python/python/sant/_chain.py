"""A model's Markov chain as SciPy and NumPy arrays."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Chain:
    """A continuous-time Markov chain. With lumping, a state shows one of the markings that it stands for."""

    generator: csr_array[numpy.float64]
    """Row `i` has the rates out of state `i`, and minus their sum on the diagonal."""
    initial: NDArray[numpy.float64]
    """The probability of starting in each state."""
    markings: NDArray[Any]
    """A row for each state, and a column for each place. An enum is its position. Phases of delays are not shown."""
    places: tuple[str, ...]

    def __getitem__(self, place: str) -> NDArray[Any]:
        """What `place` holds in each state."""
        if place not in self.places:
            raise KeyError(place)
        return self.markings[:, self.places.index(place)]


def require_scipy() -> None:
    try:
        import scipy  # noqa: F401
    except ImportError as error:
        raise ImportError("a chain needs SciPy: pip install scipy") from error


def read_chain(matrix_market: str, states: str, places: list[str]) -> Chain:
    """The chain of an export. Its table has the columns `state` and `initial`, and then those of the `places`."""
    import numpy
    import scipy.io
    import scipy.sparse

    rows = list(csv.reader(io.StringIO(states)))[1:]
    markings = [[content(cell) for cell in row[2 : 2 + len(places)]] for row in rows]
    return Chain(
        generator=scipy.sparse.csr_array(scipy.io.mmread(io.BytesIO(matrix_market.encode()))),
        initial=numpy.array([float(row[1]) for row in rows]),
        markings=numpy.array(markings),
        places=tuple(places),
    )


def content(cell: str) -> float:
    if cell in ("true", "false"):
        return int(cell == "true")
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)
