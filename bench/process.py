"""Child processes on loopback, and what they use."""

import contextlib
import json
import os
import re
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, Self, TypeVar

PROJECT = Path(__file__).parent.parent
WORK = PROJECT / "target/bench"
PATIENCE_SECONDS = 300
WEB = urllib.request.build_opener(urllib.request.ProxyHandler({}))

T = TypeVar("T")


class Process:
    """Leaving its `with` block stops it with SIGTERM."""

    def __init__(self, command: Sequence[str | Path], log: Path, output: int | IO[bytes] | None = None) -> None:
        with log.open("ab") as errors:
            self.child = subprocess.Popen(command, stdout=errors if output is None else output, stderr=errors)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.child.terminate()
        self.child.wait()

    def memory_mb(self) -> float:
        return self._with_workers("VmRSS")

    def peak_memory_mb(self) -> float:
        return self._with_workers("VmHWM")

    def written_mb(self) -> float:
        return self._count("io", "write_bytes") / 1e6

    def cpu_seconds(self) -> float:
        user, system = self._about("stat").rsplit(")", 1)[1].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def _with_workers(self, name: str) -> float:
        """Adds the processes that it has started and that are still there."""
        lists = Path(f"/proc/{self.child.pid}/task").glob("*/children")
        kib = self._count("status", name)
        for children in lists:
            # A thread or a worker may end at any moment.
            with contextlib.suppress(OSError):
                for pid in children.read_text().split():
                    found = re.findall(rf"^{name}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text(), re.MULTILINE)
                    kib += sum(map(int, found))
        return kib * 1024 / 1e6

    def _about(self, file: str) -> str:
        return Path(f"/proc/{self.child.pid}/{file}").read_text()

    def _count(self, file: str, name: str) -> int:
        found = re.search(rf"^{name}:\s*(\d+)", self._about(file), re.MULTILINE)
        if found is None:
            raise ProcessLookupError(f"{self.child.args!r} has ended")
        return int(found[1])


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def wait_for(what: str, ask: Callable[[], T | None], every: float = 0.02) -> T:
    """Asks until the answer is true. A server that is not yet listening counts as no answer."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            if answer := ask():
                return answer
        except urllib.error.URLError as error:
            if not isinstance(error.reason, ConnectionRefusedError):
                raise
        except ConnectionRefusedError:
            pass
        time.sleep(every)
    raise TimeoutError(f"gave up waiting for {what}")


def fetch(
    url: str, body: bytes | None = None, headers: dict[str, str] | None = None, method: str | None = None
) -> bytes:
    try:
        with WEB.open(urllib.request.Request(url, body, headers or {}, method=method)) as response:
            return bytes(response.read())
    except urllib.error.HTTPError as refusal:
        raise RuntimeError(f"{url} answered {refusal.code}: {refusal.read()!r}") from None


def fetch_json(url: str, body: object = None, headers: dict[str, str] | None = None) -> Any:
    sent = None if body is None else json.dumps(body).encode()
    return json.loads(fetch(url, sent, {"content-type": "application/json", **(headers or {})}))


def bytes_in(folder: Path) -> int:
    """Without the reserve, which holds nothing and never grows."""
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file() and file.name != "reserve")


def stolen_seconds() -> float:
    """How long a virtual machine's host has kept each core waiting, since it booted."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK") / (os.cpu_count() or 1)


def timed(work: Callable[[], object]) -> float:
    started = time.monotonic()
    work()
    return time.monotonic() - started


def require(holds: bool, fault: str) -> None:
    """A figure counts only if the work was really done."""
    if not holds:
        raise RuntimeError(fault)
