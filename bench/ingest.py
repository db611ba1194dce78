"""A flood of QoS 1 messages, from the first one sent to the last one taken. Each subscriber gets a fresh broker."""

import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .baselines import InfluxDb, NodeRed
from .broker import Broker, Message, Publisher
from .figure import Figure
from .lab import Lab
from .process import Process, require, wait_for
from .rigs import Rig, mixed_lab

MESSAGES = 300_000
ROUNDS = 3
MOSQUITTOS_OWN_WINDOW = 20


@dataclass
class Flood:
    rate: float
    # The part of a core that the broker took, and the processor time of the subscriber's processes.
    broker_load: float
    microseconds_each: float
    peak_mbs: list[float]


def flood(broker: Broker, messages: Sequence[Message], takers: list[Process], is_done: Callable[[], bool]) -> Flood:
    publisher = Publisher(broker)
    bursts = list(publisher.bursts(messages))
    started, before = time.monotonic(), [each.cpu_seconds() for each in [broker, *takers]]
    publisher.send_bursts(bursts)
    wait_for("the last message", is_done)
    seconds = time.monotonic() - started
    brokers, *others = (each.cpu_seconds() - earlier for each, earlier in zip([broker, *takers], before))
    peaks = [each.peak_memory_mb() for each in takers]
    return Flood(len(messages) / seconds, brokers / seconds, sum(others) / len(messages) * 1e6, peaks)


def discarding(folder: Path, messages: Sequence[Message], window: int | None) -> Flood:
    with Broker(folder, window) as broker:
        options = f"-h 127.0.0.1 -p {broker.port} -q 1 -t lab/# -c -i discard -C {len(messages)}".split()
        with Process(["mosquitto_sub", *options], folder / "subscriber.log", subprocess.DEVNULL) as subscriber:
            broker.wait_for_subscriber()
            return flood(broker, messages, [], lambda: subscriber.child.poll() == 0)


def storing(folder: Path, messages: Sequence[Message], window: int | None, rigs: Sequence[Rig]) -> Flood:
    readings = len(messages) * Rig.CHANNEL_COUNT
    with Broker(folder, window) as broker, Lab(folder / f"lab-{time.monotonic_ns()}", broker, rigs) as lab:
        lab.wait_until_connected()
        measured = flood(broker, messages, [lab], lambda: lab.stored() >= readings)
        require(lab.stored() == readings, "some readings were stored twice")
        return measured


def assembled(folder: Path, messages: Sequence[Message]) -> Flood:
    with Broker(folder) as broker, InfluxDb(folder) as influxdb, NodeRed(folder, broker, influxdb) as node_red:
        broker.wait_for_subscriber()
        return flood(broker, messages, [node_red, influxdb], lambda: influxdb.points_written() >= len(messages))


def middle(floods: Sequence[Flood]) -> Flood:
    return sorted(floods, key=lambda each: each.rate)[len(floods) // 2]


def spread(floods: Sequence[Flood]) -> str:
    least, most = (pick(each.rate for each in floods) / 1000 for pick in (min, max))
    return f"{middle(floods).rate / 1000:.1f} thousand messages/s ({least:.0f} to {most:.0f})"


def measure(folder: Path, scale: float) -> Iterator[Figure]:
    def messages_of(rigs: Sequence[Rig]) -> list[Message]:
        return [rig.message(n, rig.values(n / 10)) for n in range(int(MESSAGES * scale) // len(rigs)) for rig in rigs]

    for rig_count, window in [(1, None), (200, None), (200, MOSQUITTOS_OWN_WINDOW)]:
        rigs = mixed_lab(rig_count)
        messages = messages_of(rigs)
        ours, theirs = zip(
            *((storing(folder, messages, window, rigs), discarding(folder, messages, window)) for _ in range(ROUNDS))
        )
        ratio = middle(ours).rate / middle(theirs).rate
        work = f"Durable ingest, {rig_count} rig{'s' * (rig_count > 1)}" + (f", {window} in flight" if window else "")
        yield Figure(
            work, f"{spread(ours)}: {ratio:.2f}×", f"`mosquitto_sub`: {spread(theirs)}", "≥ 0.8×", ratio >= 0.8
        )

    ours, theirs = zip(*((storing(folder, messages, None, rigs), assembled(folder, messages)) for _ in range(ROUNDS)))
    us, them = middle(ours), middle(theirs)
    ratio, baseline = us.rate / them.rate, f"Node-RED and InfluxDB: {spread(theirs)}"
    yield Figure("Durable ingest, 200 rigs", f"{spread(ours)}: {ratio:.1f}×", baseline)
    costs = (
        f"{each.microseconds_each:.0f} µs a message; the broker takes {each.broker_load:.0%} of a core"
        for each in (us, them)
    )
    yield Figure("Its processor time", next(costs), next(costs))
    share, baseline = sum(us.peak_mbs) / sum(them.peak_mbs), " and ".join(f"{mb:.0f} MB" for mb in them.peak_mbs)
    yield Figure("Its peak memory", f"{sum(us.peak_mbs):.0f} MB: {share:.2f}×", baseline, "≤ 0.25×", share <= 0.25)
