"""The `santc` command that pip puts on the PATH."""

import os
import signal
import sys

from . import _native


def main() -> int:
    # The command answers Ctrl-C itself, and Python's handler would add a traceback to that.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(sys.argv, os.path.abspath(sys.argv[0]))
