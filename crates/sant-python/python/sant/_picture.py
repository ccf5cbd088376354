"""A picture that shows itself in a notebook."""

from __future__ import annotations

import pathlib
from dataclasses import dataclass, field

from ._options import Path


@dataclass(frozen=True)
class Picture:
    """A net or a plot, as SVG."""

    title: str
    svg: str = field(repr=False)

    def save(self, path: Path) -> None:
        """Writes the picture to an `.svg` file."""
        if pathlib.Path(path).suffix.lower() != ".svg":
            raise ValueError("a picture is saved as `.svg`; `rsvg-convert` or Inkscape makes other formats of that")
        pathlib.Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg
