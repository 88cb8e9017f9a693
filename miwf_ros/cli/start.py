"""The entry point of every program. It must run before numpy is imported."""

from __future__ import annotations

import importlib
import os


def start(program: str = "miwf") -> int:
    # The matrices are small. BLAS threads would only spin, and take cores from the control loop.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        module = importlib.import_module("miwf_ros.cli.main" if program == "miwf" else f"miwf_ros.nodes.{program}")
        return module.main()
    except KeyboardInterrupt:
        return 130
