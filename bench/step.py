"""A consolidation test of 24-hour steps at 10 Hz: the wait for each step's result, while 200 other rigs report
and the results of 200 more dense tests are worked out in between."""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from .broker import Broker, Publisher
from .figure import Figure
from .lab import Lab
from .process import require, wait_for
from .rigs import DAY_SECONDS, LOADS_KPA, Rig, mixed_lab
from .traffic import RATE_HZ, Traffic

RIG = Rig("oedometer", has_clock=True)
# Just dense enough for the daemon to keep what it has made of the stage.
DENSE_SECONDS = 2010


def result_of(lab: Lab, test: int, index: int) -> Any:
    """A step's cv, once it is complete and the test has been worked out since."""
    state = lab.api(f"tests/{test}")
    is_ready = state["analysis"] and state["runs"][0]["stages"][index].get("completed")
    return is_ready and state["analysis"]["results"]["steps"][index]


def run_dense_steps(lab: Lab, rigs: list[Rig]) -> list[int]:
    """Starts a test on each rig whose first step is over, and returns their ids."""
    start, tests = int(time.time()) - DENSE_SECONDS - 60, []
    for rig in rigs:
        request: Any = rig.new_test(DENSE_SECONDS, start)
        request["runs"][0]["stages"][1]["begin"] = "operator"
        tests.append(int(lab.api("tests", request)["id"]))
    # All in one go, since the end of each filling waits for a commit.
    lab.fill(
        rig.message(number, values, millisecond)
        for rig in rigs
        for number, (millisecond, values) in enumerate(
            rig.log(start, DENSE_SECONDS * RATE_HZ + 1, 1 / RATE_HZ, DENSE_SECONDS)
        )
    )
    return tests


def work_out_again(lab: Lab, tests: list[int]) -> None:
    for test in tests:
        lab.api(f"tests/{test}/actions", {"action": "note", "text": "Seen"})
    for test in tests:
        wait_for("a dense test's result", lambda: result_of(lab, test, 0))


def measure(folder: Path, scale: float) -> Iterator[Figure]:
    step_seconds, others = int(DAY_SECONDS * scale), mixed_lab(200)
    count, start = step_seconds * RATE_HZ, int(time.time()) - step_seconds * len(LOADS_KPA) - 60
    log = enumerate(RIG.log(start, count * len(LOADS_KPA) + 1, 1 / RATE_HZ, step_seconds))
    messages = (RIG.message(number, values, millisecond) for number, (millisecond, values) in log)
    waits, dense = [], [Rig(f"dense-{number}", has_clock=True) for number in range(int(200 * scale))]
    with Broker(folder) as broker, Lab(folder / "lab", broker, [RIG, *others, *dense]) as lab:
        lab.wait_until_connected()
        dense_tests = run_dense_steps(lab, dense)
        test, publisher = lab.api("tests", RIG.new_test(step_seconds, start))["id"], Publisher(broker)
        lab.fill(islice(messages, 1))
        for index in range(len(LOADS_KPA)):
            lab.fill(islice(messages, count - 1))
            work_out_again(lab, dense_tests)
            with Traffic(broker, others, DAY_SECONDS):
                time.sleep(3)
                require(not result_of(lab, test, index), "the step was complete too soon")
                started = time.monotonic()
                publisher.send(islice(messages, 1))
                step = wait_for("the step's result", lambda: result_of(lab, test, index))
                waits.append(time.monotonic() - started)
                require(bool(step.get("log_time")), f"step {index + 1} has no cv: {step}")
            time.sleep(1)
    *running, last = waits
    work = f"Result of a {step_seconds / 3600:g}-hour step at 10 Hz"
    measured = f"{running[0]:.2f} s for the first, {median(running):.2f} s median, {max(running):.2f} s at most"
    yield Figure(work, measured, "", "< 1 s", max(running) < 1)
    yield Figure("The eighth and last, with the test's PDF", f"{last:.2f} s", "", "< 1 s", last < 1)
