"""Turns a command's errors into messages and exit statuses."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable

from miwf_ros.errors import InputError, MiwfError, NumericalError


def guarded(command: Callable[[argparse.Namespace], None], arguments: argparse.Namespace) -> int:
    """Run a command, and return its exit status: 2 for bad input, 3 for a numerical refusal."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # An id may have letters that the terminal's code page lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command(arguments)
        sys.stdout.flush()
    except NumericalError as error:
        print(f"{getattr(arguments, 'file', 'miwf')}: {error}", file=sys.stderr)
        return 3
    except MiwfError as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
