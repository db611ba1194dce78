"""Runs the chosen measurements, and prints their figures as a Markdown table."""

import argparse
import os
import platform
import re
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from . import history, ingest, kills, reports, sites, steady, step, storage, wear
from .figure import Figure
from .process import WORK, stolen_seconds

# Each is given a scratch folder, and the part of its full size at which to run.
MEASUREMENTS: dict[str, Callable[[Path, float], Iterator[Figure]]] = {
    "ingest": ingest.measure,
    "kills": kills.measure,
    "steady": steady.measure,
    "wear": wear.measure,
    "storage": storage.measure,
    "step": step.measure,
    "reports": reports.measure,
    "history": history.measure,
    "sites": sites.measure,
}


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {gib:.0f} GiB"


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"all, unless some of: {', '.join(MEASUREMENTS)}")
    parser.add_argument("--scale", type=float, default=1.0, help="a part of the full size, for a quick look")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(MEASUREMENTS):
        parser.error(f"there is no measurement called {', '.join(unknown)}")

    print(f"{machine()}; scale {arguments.scale:g}\n\n| Work | Lempung | Baseline | Target | |\n|---|---|---|---|---|")
    # Leaves through every `with`, which stops the servers.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    has_missed, started, stolen = False, time.monotonic(), stolen_seconds()
    for name in arguments.names or MEASUREMENTS:
        # Not in /tmp, which may be memory: commits must reach a disk.
        with tempfile.TemporaryDirectory(prefix=f"{name}-", dir=WORK) as folder:
            for figure in MEASUREMENTS[name](Path(folder), arguments.scale):
                print(figure.row(), flush=True)
                has_missed |= figure.is_met is False
    print(
        f"\nThe host kept the cores waiting for {(stolen_seconds() - stolen) / (time.monotonic() - started):.0%} of the time."
    )
    return int(has_missed)


sys.exit(main())
