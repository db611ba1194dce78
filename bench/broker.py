"""Mosquitto, and a publisher that keeps it busy."""

import signal
import socket
import struct
import time
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from .process import PROJECT, Process, free_port, require, wait_for

# The lines of the shipped configuration that bear on speed. Accounts are left out, for every subscriber alike.
KEPT_SETTINGS = ("persistence ", "autosave_", "max_queued_", "max_inflight_", "set_tcp_nodelay")
MESSAGES_PER_BURST = 500
ACKNOWLEDGEMENT_BYTES = 4

Message = tuple[str, str]


class Broker(Process):
    def __init__(self, folder: Path, window: int | None = None) -> None:
        """`window` replaces the shipped limit of messages in flight."""
        self.port, self.log = free_port(), folder / "mosquitto.log"
        shipped = (PROJECT / "deploy/mosquitto.conf").read_text().splitlines()
        lines = [line for line in shipped if line.startswith(KEPT_SETTINGS)]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true", "user root", "log_type subscribe"]
        lines += [f"persistence_location {folder}/", f"persistence_file mosquitto-{self.port}.db"]
        lines += [f"max_inflight_messages {window}"] if window else []
        (folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        self.log.write_text("")
        self._start()

    def _start(self) -> None:
        super().__init__(["mosquitto", "-c", self.log.with_name("mosquitto.conf")], self.log)
        wait_for("Mosquitto", lambda: socket.create_connection(("127.0.0.1", self.port))).close()

    def save(self) -> None:
        """Has it write its queue to disk, as it does by itself now and then."""
        saved = self.log.with_name(f"mosquitto-{self.port}.db")
        saved.unlink(missing_ok=True)
        self.child.send_signal(signal.SIGUSR1)
        wait_for("the broker to save", saved.exists)

    def crash(self) -> None:
        """Kills it, and starts it again from its last save."""
        self.child.kill()
        self.child.wait()
        self._start()

    def wait_for_subscriber(self) -> None:
        wait_for("a subscriber", lambda: " lab/" in self.log.read_text())


class Publisher:
    """Sends at QoS 1 from packets made beforehand. Python's MQTT libraries are slower than what is being measured."""

    def __init__(self, broker: Broker) -> None:
        self.socket = socket.create_connection(("127.0.0.1", broker.port), timeout=60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.packet_id = 0
        # MQTT 3.1.1, a clean session, no keep-alive and no name.
        self.socket.sendall(b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00")
        require(self.socket.recv(4, socket.MSG_WAITALL) == b"\x20\x02\x00\x00", "the broker refused the publisher")

    def packet(self, message: Message) -> bytes:
        topic, payload = message
        self.packet_id = self.packet_id % 0xFFFF + 1
        body = struct.pack(f">H{len(topic)}sH", len(topic), topic.encode(), self.packet_id) + payload.encode()
        length = [len(body)] if len(body) < 0x80 else [len(body) & 0x7F | 0x80, len(body) >> 7]
        return bytes([0x32, *length]) + body

    def bursts(self, messages: Iterable[Message]) -> Iterable[tuple[bytes, int]]:
        rest = iter(messages)
        while packets := [self.packet(message) for message in islice(rest, MESSAGES_PER_BURST)]:
            yield b"".join(packets), len(packets)

    def send_bursts(self, bursts: Iterable[tuple[bytes, int]]) -> None:
        """Keeps two bursts in flight, so that the broker never waits for us."""
        unacknowledged = 0
        for packets, count in bursts:
            self.socket.sendall(packets)
            self.take_acknowledgements(unacknowledged)
            unacknowledged = count
        self.take_acknowledgements(unacknowledged)

    def send(self, messages: Iterable[Message]) -> None:
        self.send_bursts(self.bursts(messages))

    def take_acknowledgements(self, count: int) -> None:
        wanted = count * ACKNOWLEDGEMENT_BYTES
        while wanted:
            taken = len(self.socket.recv(wanted))
            require(taken > 0, "the broker hung up")
            wanted -= taken
            # Having to wake us for each one would slow the broker down.
            if wanted:
                time.sleep(0.002)
