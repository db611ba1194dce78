"""Rigs that report at a steady rate, each at its own moment, in the background."""

import multiprocessing
import time
from collections.abc import Sequence
from typing import Self

from .broker import Broker, Publisher
from .rigs import Rig

RATE_HZ = 10


class Traffic:
    """The first rig's dial rises by 1 µm a message, so a page's value tells when it was sent."""

    def __init__(self, broker: Broker, rigs: Sequence[Rig], step_seconds: float, rate_hz: int = RATE_HZ) -> None:
        self.started, self.rate_hz = time.time() + 0.5, rate_hz
        self._is_stopping = multiprocessing.Event()
        self._sent = multiprocessing.Value("q", 0)
        # A process of its own, so that it and the measuring cannot hold each other up.
        self._process = multiprocessing.get_context("fork").Process(target=self._run, args=(broker, rigs, step_seconds))
        self._process.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_stopping.set()
        self._process.join()

    def readings_sent(self) -> int:
        """Known once it has stopped."""
        return int(self._sent.value) * Rig.CHANNEL_COUNT

    def time_due(self, number: float) -> float:
        return self.started + number / self.rate_hz

    def _run(self, broker: Broker, rigs: Sequence[Rig], step_seconds: float) -> None:
        publisher, number = Publisher(broker), 0
        while not self._is_stopping.is_set():
            for place, rig in enumerate(rigs):
                values = rig.values(number / self.rate_hz, step_seconds)
                packet = publisher.packet(rig.message(number, values if place else (number / 1000, *values[1:])))
                if (early := self.time_due(number + place / len(rigs)) - time.time()) > 0:
                    time.sleep(early)
                publisher.socket.sendall(packet)
            publisher.take_acknowledgements(len(rigs) if number else 0)
            number += 1
        publisher.take_acknowledgements(len(rigs) if number else 0)
        self._sent.value = number * len(rigs)
