"""SIGKILL, again and again, while bursts of QoS 1 messages arrive and every core is busy."""

import csv
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from .broker import Broker, Message, Publisher
from .figure import Figure
from .lab import PROGRAM, Lab
from .process import Process, require, wait_for
from .rigs import Rig

KILLS = 1000
# Messages for each rig before a kill. Every so often the burst is a large one, and other things go wrong as well.
BURST, LARGE_BURST, LARGE_EVERY = 150, 4500, 25
RESEND_EVERY, BROKER_KILLED_EVERY = 100, 100
LONGEST_WAIT_SECONDS = 0.05


class Dial(Rig):
    """Its one channel reads the number of the message."""

    def channels(self) -> dict[str, str]:
        return {"dial": "mm"}


RIGS = [Dial("numbered"), Dial("timed", has_clock=True)]
START_MS = int(time.time() - 86_400) * 1000


def messages(numbers: range) -> Iterator[Message]:
    return (rig.message(n, (n, 0, 0, 0), START_MS + n if rig.has_clock else None) for n in numbers for rig in RIGS)


def publish(broker: Broker, numbers: range) -> None:
    publisher = Publisher(broker)
    with publisher.socket:
        publisher.send(messages(numbers))


def counts(lab: Lab, name: str) -> int:
    return sum(source[name] for rig in lab.api("rigs")["items"] for source in rig["sources"].values())


def stored_numbers(lab: Lab, rig: Rig) -> Counter[int]:
    command = [str(PROGRAM), "export", "--config", str(lab.config), "--rig", rig.id, "--format", "csv"]
    rows = csv.DictReader(subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines())
    return Counter(int(row["raw"]) for row in rows)


def measure(folder: Path, scale: float) -> Iterator[Figure]:
    kills, chance = max(int(KILLS * scale), 1), random.Random(1)
    sent = copies = broker_kills = resends = 0
    loads = []
    with ExitStack() as stack:
        # Cores that other work keeps busy need no help.
        for _ in range((os.cpu_count() or 1) - int(os.getloadavg()[0])):
            stack.enter_context(Process([sys.executable, "-c", "while True: pass"], folder / "load.log"))
        broker = stack.enter_context(Broker(folder))
        with Lab(folder / "lab", broker, RIGS) as lab:
            lab.wait_until_connected()
        for kill in range(kills):
            burst = range(sent, sent := sent + (BURST if kill % LARGE_EVERY else LARGE_BURST))
            is_brokers_turn = kill % BROKER_KILLED_EVERY == BROKER_KILLED_EVERY // 2
            if is_brokers_turn:
                # Saved with the burst in its queue, it will bring all of that again.
                publish(broker, burst)
                broker.save()
            with Lab(folder / "lab", broker, RIGS) as lab:
                if kill % RESEND_EVERY == RESEND_EVERY - 1:
                    publish(broker, range(max(burst.start - 2 * LARGE_BURST, 0), burst.start))
                    resends += 1
                if not is_brokers_turn:
                    publish(broker, burst)
                # Half of the kills come before anything is known to be stored.
                if is_brokers_turn or kill % 2:
                    wait_for("a reading", lambda: lab.stored() >= (len(burst) if is_brokers_turn else 1), every=0.005)
                    copies += counts(lab, "duplicates")
                time.sleep(chance.uniform(0, LONGEST_WAIT_SECONDS))
                lab.child.kill()
                require(lab.child.wait() == -signal.SIGKILL, "the daemon ended by itself")
            if is_brokers_turn:
                broker.crash()
                broker_kills += 1
            loads.append(os.getloadavg()[0])
        with Lab(folder / "lab", broker, RIGS) as lab:
            # The broker keeps the order, so all else has been delivered once these have.
            publisher = Publisher(broker)
            publisher.send([(f"lab/{rig.id}", "the end") for rig in RIGS])
            wait_for("the last messages", lambda: counts(lab, "rejected") == len(RIGS), every=0.2)
            copies += counts(lab, "duplicates")
    stored = [stored_numbers(lab, rig) for rig in RIGS]
    lost = sum(number not in each for each in stored for number in range(sent))
    doubled = sum(each.total() - len(each) for each in stored)
    yield Figure(
        f"{kills} kills, {broker_kills} of the broker too, and {resends} resends",
        f"{lost} lost and {doubled} doubled of {sent * len(RIGS):,}; at least {copies:,} copies recognised",
        f"a mean load of {sum(loads) / len(loads):.1f}",
        "none",
        lost == doubled == 0,
    )
