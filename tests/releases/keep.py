#!/usr/bin/env python3
"""Keeps a release: works a small laboratory with its program, and stores all that it made and answered.

usage: tests/releases/keep.py [CHECKOUT]     (default: this checkout)

The result is a folder beside this script, named after the version. `tests/integration/releases.rs` opens each such
folder with today's code. What the crates export is added to `exports.rs`.
"""

import hashlib
import json
import math
import os
import pty
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tty
import urllib.request
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
WEB = urllib.request.build_opener(urllib.request.ProxyHandler({}))
PASSWORD = "a password for tests"
PATIENCE_SECONDS = 120
STEP_SECONDS = 7200

CONFIGURATION = """\
site = "kept"
time_zone = "Asia/Jakarta"
alerts.disk_low_mb = 0
http.listen = "127.0.0.1:0"
lab = {{ name = "Laboratorium Contoh", logo = "logo.svg", templates = "templates" }}
nightly.scheduled = false

[[source]]
id = "logger"
serial = "{port}"
format = "json"
time = "t"

[[rig]]
id = "oed-1"
kind = "oedometer"
dial = "rises"
channel.dial = {{ source = "logger", field = "dial", unit = "mm" }}
calibration = [{{ channel = "dial", certificate = "K-1", valid_from = 2025-01-01, slope = 0.001 }}]

[[rig]]
id = "oed-2"
kind = "oedometer"
dial = "rises"
channel.dial = {{ unit = "mm" }}

[[rig]]
id = "cbr-1"
kind = "cbr"
channel.penetration = {{ source = "logger", field = "mm", unit = "mm" }}
channel.load = {{ source = "logger", field = "kn", unit = "kN" }}
"""
LETTERHEAD = {
    "logo.svg": "<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'><circle cx='4' cy='4' r='4'/></svg>\n",
    "templates/consolidation.typ": '#import "frame.typ": *\n#show: report\n\n#sections()\n\nCatatan laboratorium.\n',
    "templates/labels/own.toml": '[kind]\ncbr = { id = "CBR rendaman" }\n',
}


def wait_for(what: str, found: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := found()):
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(0.05)
    return result


def rfc_3339(unix_seconds: float) -> str:
    return datetime.fromtimestamp(unix_seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def degree_of_consolidation(time_factor: float) -> float:
    """Terzaghi's curve: the early parabola, and then the first term of the series."""
    if time_factor < 0.2:
        return math.sqrt(4 * time_factor / math.pi)
    return 1 - 8 / math.pi**2 * math.exp(-(math.pi**2) / 4 * time_factor)


class Lab:
    """The daemon, with a logger on a pseudo-terminal, as its first manager uses it."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.logger, port = pty.openpty()
        tty.setraw(port)
        for name, text in {**LETTERHEAD, "rigs.toml": CONFIGURATION.format(port=os.ttyname(port))}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        self.daemon = subprocess.Popen([program, "run"], cwd=folder, stdout=subprocess.PIPE, text=True)
        assert self.daemon.stdout
        self.base, link = (self.daemon.stdout.readline().split()[-1] for _ in range(2))
        account = {"key": link.split("key=")[1], "name": "manager", "full_name": "Manajer", "password": PASSWORD}
        self.headers: dict[str, str] = {}
        with WEB.open(self.request("/api/v1/setup", account)) as reply:
            cookie = reply.headers["set-cookie"].split(";")[0]
            self.headers = {"cookie": cookie, "x-csrf-token": json.load(reply)["csrf_token"]}
        self.token = self.api("tokens", {"label": "Kept"})["token"]
        self.headers = {"authorization": f"Bearer {self.token}"}
        wait_for("the logger", lambda: self.api("rigs/oed-1")["state"] != "offline")

    def request(self, path: str, body: object = None, media_type: str = "application/json") -> urllib.request.Request:
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        return urllib.request.Request(self.base + path, data, {"content-type": media_type, **self.headers})

    def fetch(self, path: str, body: object = None, media_type: str = "application/json") -> bytes:
        with WEB.open(self.request(path, body, media_type)) as reply:
            return bytes(reply.read())

    def api(self, path: str, body: object = None) -> Any:
        return json.loads(self.fetch(f"/api/v1/{path}", body))

    def act(self, test: int, action: str, **fields: object) -> None:
        self.api(f"tests/{test}/actions", {"action": action, **fields})

    def log(self, readings: list[tuple[float, dict[str, float]]]) -> None:
        def stored() -> int:
            return int(json.loads(self.fetch("/healthz"))["readings_stored"])

        expected = stored() + sum(len(values) for _, values in readings)
        for at, values in readings:
            os.write(self.logger, json.dumps({"t": round(at * 1000), **values}).encode() + b"\n")
        wait_for("the readings", lambda: stored() >= expected)

    def upload(self, example: Path, sample: int) -> int:
        head = '--part\r\nContent-Disposition: form-data; name="files"; filename="{}"\r\n\r\n'
        files = [file for file in sorted(example.iterdir()) if file.suffix == ".csv" or file.name == "sheet.toml"]
        body = b"".join(head.format(file.name).encode() + file.read_bytes() + b"\r\n" for file in files)
        path, media_type = f"/api/v1/uploads?sample={sample}", "multipart/form-data; boundary=part"
        return int(json.loads(self.fetch(path, body + b"--part--\r\n", media_type))["id"])

    def sign(self, test: int, steps: tuple[str, ...] = ("check", "issue"), reason: str = "") -> None:
        report = wait_for(f"the report of test {test}", lambda: self.api(f"tests/{test}")["report"])
        for step in steps:
            self.api(f"tests/{test}/report/{step}", {"fingerprint": report["fingerprint"], "reason": reason})

    def stop(self) -> None:
        self.daemon.terminate()
        if self.daemon.wait() != 0:
            sys.exit("the daemon did not stop cleanly")


def run_consolidation(lab: Lab, start: int) -> int:
    """Four logged steps, with a calibration. It borrows from two tests, of which one is not issued."""
    steps = [(50, 0.3), (100, 0.4), (200, 0.9), (400, 1.0)]
    stages = [{"phase": "load", "set": {"pressure": f"{kpa} kPa"}, "begin": "at-once"} for kpa, _ in steps]
    sheet = {"test": "consolidation", "simulated": True, "specimen": {"height": "20 mm", "dry_density": "1.2 g/cm3"}}
    runs = [{"rig": "oed-1", "until": {"elapsed": f"{STEP_SECONDS} s"}, "stages": stages}]
    test = int(lab.api("tests", {"sample": 1, "sheet": sheet, "runs": runs, "at": rfc_3339(start)})["id"])

    def microns(seconds: int) -> float:
        loads = [(seconds - number * STEP_SECONDS, mm) for number, (_, mm) in enumerate(steps)]
        return round(1000 + 1000 * sum(mm * degree_of_consolidation(age / 1800) for age, mm in loads if age > 0))

    offsets = [6, 15, 30, 60, 120, 240, 360, 480, 720, 900, 1200, 1800, 2700, 3600, 5400, STEP_SECONDS]
    times = [0, *(number * STEP_SECONDS + offset for number in range(len(steps)) for offset in offsets)]
    lab.log([(start + seconds, {"dial": microns(seconds)}) for seconds in times])
    return test


def run_cbr(lab: Lab, start: int) -> int:
    runs = [{"rig": "cbr-1", "until": {"travel": "7.5 mm"}, "stages": [{"phase": "penetration", "begin": "at-once"}]}]
    sheet = {"test": "cbr", "simulated": True, "specimen": [{"blows": 56}]}
    test = int(lab.api("tests", {"sample": 2, "sheet": sheet, "runs": runs, "at": rfc_3339(start)})["id"])
    lab.log([(start + 12 * n, {"mm": n / 4, "kn": round(3 * n / (n + 14), 3)}) for n in range(40)])
    return test


def start_by_eye(lab: Lab, start: int) -> int:
    """A test that is left running, with typed readings of which one is struck out."""
    stages = [{"phase": "load", "set": {"pressure": f"{kpa} kPa"}} for kpa in (50, 100)]
    sheet = {"test": "consolidation", "simulated": True, "specimen": {"height": "20 mm", "void_ratio": 1.1}}
    runs = [{"rig": "oed-2", "until": {"elapsed": "24 h"}, "stages": stages}]
    test = lab.api("tests", {"sample": 2, "sheet": sheet, "runs": runs, "at": rfc_3339(start)})["id"]
    lab.act(test, "begin", run=0, stage=0, at=rfc_3339(start))
    for minutes, dial in [(0, 1.0), (1, 1.08), (4, 1.16), (8, 9.99), (15, 1.29), (60, 1.39)]:
        lab.act(test, "read", run=0, stage=0, elapsed=f"{minutes} min", values={"dial": dial})
    lab.act(test, "strike", run=0, at=rfc_3339(start + 8 * 60), reason="Salah baca")
    return int(test)


def work(lab: Lab, examples: Path) -> None:
    for name, role in [("teknisi", "technician"), ("auditor", "auditor")]:
        lab.api("users", {"name": name, "full_name": name.title(), "role": role, "password": PASSWORD})
    lab.api("projects", {"name": "Jembatan Contoh", "customer": "Pelanggan", "location": "Bojonegoro, Jawa Timur"})
    for code, depth in [("UDS-1", "2,0 m"), ("UDS-2", "4,0 m")]:
        lab.api("samples", {"project": 1, "code": code, "borehole": "BH-1", "depth": depth})
    start = int(time.time()) - 5 * STEP_SECONDS

    lab.sign(lab.upload(examples / "specific-gravity-bojonegoro", 1))
    draft = lab.upload(examples / "atterberg-bojonegoro", 1)
    lab.fetch(f"/api/v1/tests/{draft}/photos", b"\x89PNG\r\n\x1a\n and the rest", "image/png")
    consolidation = run_consolidation(lab, start)
    lab.sign(consolidation)
    lab.act(consolidation, "note", text="Kedalaman dikoreksi")
    lab.sign(consolidation, reason="Catatan ditambahkan")

    triaxial = lab.upload(examples / "triaxial-uu-bojonegoro", 1)
    level = {"x1": "0 kPa", "y1": "160 kPa", "x2": "500 kPa", "y2": "160 kPa"}
    lab.act(triaxial, "override", construction="total/envelope", reason="Lempung jenuh", **level)
    lab.sign(triaxial)

    lab.sign(run_cbr(lab, start + 4 * STEP_SECONDS + 60))
    tins = "tin (g),wet (g),dry (g)\n15.00,65.00,55.00\n14.00,66.50,56.00"
    typed = lab.api("tests", {"sample": 2, "sheet": {"test": "water-content", "simulated": True, "readings": tins}})
    lab.sign(typed["id"], steps=("check",))
    running = start_by_eye(lab, start)
    wait_for("the last results", lambda: lab.api(f"tests/{running}")["analysis"])
    lab.api("nights", {})


def keep_answers(lab: Lab, kept: Path) -> None:
    """The JSON of every list and item, the digest of every file that must not change, and the routes."""
    tests, reports = ([item["id"] for item in lab.api(name)["items"]] for name in ("tests", "reports"))
    lists = ["session", "users", "tokens", "rigs", "alerts?all=true", "kinds", "projects", "samples", "programmes"]
    paths = [*lists, "tests", "reports", "nights", "public-key", "verification", "rigs/oed-1/channels/dial/series"]
    paths += ["rigs/oed-2", "projects/1", "samples/1", "programmes/1", "nights/1"]
    paths += [f"tests/{test}{part}" for test in tests for part in ("", "/events", "/sheet")]
    files = [f"/api/v1/reports/{report}/pdf" for report in reports]
    files += [
        "/api/v1/nights/1/files/digest.pdf",
        *(url for test in tests for url in lab.api(f"tests/{test}")["photos"]),
    ]
    operations = lab.api("openapi.json")["paths"]
    facts = {
        "at": rfc_3339(time.time() + 1),
        "token": lab.token,
        "password": PASSWORD,
        "routes": sorted(f"{method} {path}" for path, methods in operations.items() for method in methods),
        "files": {path: hashlib.sha256(lab.fetch(path)).hexdigest() for path in files},
    }
    (kept / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")
    replies = (f"{json.dumps('/api/v1/' + path)}: {json.dumps(lab.api(path))}" for path in paths)
    (kept / "replies.json").write_text("{\n" + ",\n".join(replies) + "\n}\n")
    (kept / "readings.csv").write_bytes(lab.fetch("/api/v1/export"))
    (kept / "project.ags").write_bytes(lab.fetch("/api/v1/projects/1/ags"))
    # The revised live test, and the uploaded one with its override.
    for report in (3, 4):
        (kept / f"bundle-{report}.zip").write_bytes(lab.fetch(f"/api/v1/reports/{report}/bundle"))


def keep_exports(checkout: Path) -> None:
    subprocess.run(["cargo", "doc", "--locked", "--workspace", "--no-deps"], cwd=checkout, check=True)
    listing = HERE / "exports.rs"
    lines = set(listing.read_text().splitlines()[1:] if listing.exists() else [])
    for page in (checkout / "target/doc").glob("lempung_*/all.html"):
        items = re.findall(r'<li><a href="[^"#]+\.html">([\w:]+)</a></li>', page.read_text())
        lines |= {f"const _: () = {{ use {page.parent.name}::{item}; }};" for item in items}
    listing.write_text("\n".join(["// What each release has exported. `keep.py` adds to it.", *sorted(lines), ""]))


def main() -> None:
    checkout = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else HERE.parent.parent
    subprocess.run(["cargo", "build", "--locked"], cwd=checkout, check=True)
    program = checkout / "target/debug/lempung"
    kept = HERE / subprocess.check_output([program, "--version"], text=True).split()[-1]
    if kept.exists():
        sys.exit(f"{kept} exists already, and a release is kept as it was; raise the version in Cargo.toml")
    with tempfile.TemporaryDirectory(prefix="lempung-") as scratch:
        folder = Path(scratch)
        lab = Lab(program, folder)
        try:
            work(lab, checkout / "examples")
            keep_answers(lab, folder)
        finally:
            lab.stop()
        (folder / "rigs.toml").write_text(CONFIGURATION.format(port="/dev/lempung-test"))
        shutil.copytree(folder, kept, ignore=shutil.ignore_patterns("*lock", "*-shm", "reserve", "*.last-good"))
    keep_exports(checkout)
    print(f"Kept in {kept}")


if __name__ == "__main__":
    main()
