"""The diagnostics of santc as exceptions and warnings."""

from __future__ import annotations

import json
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from types import FrameType
from typing import Any


@dataclass(frozen=True)
class Message:
    """An error or a warning. `santc explain CODE` explains its code."""

    code: str
    text: str
    rendered: str
    """As the command shows it, with the lines of source that it points at."""
    file: str | None = None
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        return self.rendered


class Error(Exception):
    """A model that cannot be loaded, or a run that has no results."""

    def __init__(self, messages: Sequence[Message]) -> None:
        super().__init__(tuple(messages))
        self.messages = tuple(messages)

    @property
    def code(self) -> str:
        """The code of the first message."""
        return self.messages[0].code

    def __str__(self) -> str:
        return "\n\n".join(message.rendered for message in self.messages)


class SantWarning(UserWarning):
    """A reason to doubt a model or its results."""

    def __init__(self, message: Message | str) -> None:
        super().__init__(message)
        self.code = message.code if isinstance(message, Message) else None


class ImpreciseWarning(SantWarning):
    """A value did not reach the precision asked for, and is marked."""


class FailedExperimentWarning(SantWarning):
    """An experiment of a study failed, while others have results."""


def received(reply: str) -> Any:
    """The value in a reply of the native module. Its warnings are given, and its failure is raised."""
    content = json.loads(reply)
    messages = [Message(**fields) for fields in content["messages"]]
    if "value" not in content:
        raise Error(messages)
    for message in messages:
        warn(FailedExperimentWarning(message) if message.code.startswith("E") else SantWarning(message))
    return content["value"]


def warn(warning: SantWarning) -> None:
    """Gives `warning` in the name of the nearest caller outside this package."""
    package = os.path.dirname(__file__)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)
