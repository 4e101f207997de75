"""Imports strangers' plugins in other processes first, so that one that hangs or crashes costs only its own place."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable

from schedfolio.base.errors import InputError
from schedfolio.base.processes import Child, describe_exit

PATIENCE_VARIABLE = "SCHEDFOLIO_IMPORT_SECONDS"
_BUSY_SECONDS, _IDLE_SECONDS = 10.0, 3.0

# An exception is left for the real import to report.
_PROGRAM = """
import importlib, os, sys
from schedfolio.base.processes import die_with_parent
die_with_parent(int(sys.argv[2]))
try:
    importlib.import_module(sys.argv[1])
finally:
    os._exit(86)
"""
_SURVIVED = 86


def dangers(modules: Iterable[str]) -> dict[str, str]:
    """Why each of these modules that must not be imported here is unsafe."""
    probes = {
        module: Child("-c", _PROGRAM, module, str(os.getpid()), streams=subprocess.DEVNULL)
        for module in set(modules) - set(sys.modules)
    }
    try:
        began = time.monotonic()
        return {module: danger for module, probe in probes.items() if (danger := _watch(probe, began))}
    finally:
        for probe in probes.values():
            probe.kill()
            probe.process.wait()


def _patience() -> tuple[float, float]:
    if (text := os.environ.get(PATIENCE_VARIABLE)) is None:
        return _BUSY_SECONDS, _IDLE_SECONDS
    try:
        return float(text), float(text)
    except ValueError:
        raise InputError(f"{PATIENCE_VARIABLE} must be a number of seconds, not {text!r}") from None


def _watch(probe: Child, began: float) -> str | None:
    (busy, idle), used, active = _patience(), 0.0, time.monotonic()
    while (status := probe.process.poll()) is None:
        now = time.monotonic()
        if (seconds := probe.cpu_seconds()) > used + 0.05:
            used, active = seconds, now
        if now - began > busy or now - active > idle:
            return f"its import hung; to wait longer, set {PATIENCE_VARIABLE}"
        time.sleep(0.01)
    return None if status == _SURVIVED else f"its import crashed: {describe_exit(status)}"
