"""The bytes that recording writes, as the kernel counts them for the process. They are what wears a disk out."""

import time
from collections.abc import Iterator
from pathlib import Path

from .broker import Broker
from .figure import Figure
from .lab import Lab
from .process import require, wait_for
from .rigs import DAY_SECONDS, mixed_lab
from .traffic import Traffic

# Rigs, messages a second from each, seconds to run, and the most GB a day. The small one runs through two checkpoints of
# SQLite's log and the large one through a sealing, which are part of the cost.
LABORATORIES = [(10, 1, 1500, 1), (200, 10, 450, 20)]


def measure(folder: Path, scale: float) -> Iterator[Figure]:
    for count, rate_hz, full_seconds, most_gb in LABORATORIES:
        rigs, seconds = mixed_lab(count), full_seconds * scale
        with Broker(folder) as broker, Lab(folder / f"lab-{count}", broker, rigs) as lab:
            lab.wait_until_connected()
            with Traffic(broker, rigs, DAY_SECONDS, rate_hz) as traffic:
                wait_for("the first readings", lambda: lab.stored() > 0)
                before = lab.written_mb()
                time.sleep(seconds)
                gb_a_day = (lab.written_mb() - before) / 1000 / seconds * DAY_SECONDS
            wait_for("the last readings", lambda: lab.stored() >= traffic.readings_sent())
            require(lab.stored() == traffic.readings_sent(), "some readings were stored twice")
        work = f"Written for {count} rigs at {rate_hz} Hz"
        yield Figure(work, f"{gb_a_day:.2f} GB a day", "", f"≤ {most_gb} GB", gb_a_day <= most_gb)
