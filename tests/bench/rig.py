"""What the measurements share: boards, timers, and the rows of the table."""
import contextlib
import ctypes
import json
import re
import shlex
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple, Optional

from fakenode import Board, GpioChip
from harness import BUILD, SOURCE, Daemon, wait_for
from wiretap import Wiretap

PROGRAMS = BUILD / "tests" / "bench"
FRAME_HZ = 60
DEFAULT_POLL_MS = 250
# For counts of transfers that no poll may add to.
NO_POLLS_MS = 3_600_000

FOUR_CHIPS = {
    "panel": ("lds8160", 0x11, "panel-day"),
    "engine": ("m08889", 0x4d, "cinema"),
    "laser": ("m08888", 0x4c, "laser-cpc"),
    "sdi": ("m08045", 0x20, "sdi-3g"),
}
ADDRESS = {name: address for name, (_, address, _) in FOUR_CHIPS.items()}

# The M0888x latch their DAC codes for reading on a pulse of bit 1 in one register.
STROBE_REGISTER = {"engine": 0x86, "laser": 0x75}
READ_BACK_REGISTERS = {
    "engine": (0x76, 0x77, 0x7a, 0x7b, 0x7e, 0x7f),
    "laser": (0x65, 0x66, 0x69, 0x6a, 0x6d, 0x6e),
}

# Profiles for the benchmark alone: the example that each is made from, and the settings that differ.
VARIANTS = {
    # With the global dimming register in use, seven registers differ between these two.
    "plain-day": ("panel-day", {"keep_mix": False}),
    "plain-night": ("panel-night", {"keep_mix": False}),
    # The LDS8160 must calibrate whenever a sensing parameter changes.
    "rgb-other-leds": ("panel-day", {
        "a": {"current_ma": 20, "duty_percent": 63.3, "vf_mv_per_c": -1.8,
              "luminosity": [[-35, 110], [25, 100], [50, 95]]}}),
}


class Rig(NamedTuple):
    daemon: Daemon
    chips: dict
    gpio: GpioChip
    tap: Optional[Wiretap]


class Row(NamedTuple):
    work: str
    figure: str
    baseline: str
    ratio: str
    target: str
    met: bool


def amount(value, unit):
    digits = f"{value:,.0f}" if value >= 100 or isinstance(value, int) else f"{value:#.3g}"
    return f"{digits} {unit}".strip()


def at_most(limit, work, figure, baseline, unit, against):
    return Row(work, amount(figure, unit), f"{amount(baseline, unit)}, {against}", f"{figure / baseline:.2f}",
               f"≤ {limit}", figure <= limit * baseline)


def device(chip, address, profile, bus=1):
    return {"chip": chip, "i2c": f"/dev/i2c-{bus}", "address": hex(address), "profile": profile}


@contextlib.contextmanager
def scratch_daemon():
    """Not yet started. It has the example profiles, and its state is on a disk: /tmp may be in memory."""
    with tempfile.TemporaryDirectory(prefix="ledctl-", dir="/var/tmp") as folder:
        daemon = Daemon(folder)
        shutil.copytree(SOURCE / "conf" / "profiles", daemon.folder / "profiles", dirs_exist_ok=True)
        for name, (example, settings) in VARIANTS.items():
            profile = json.loads((daemon.folder / "profiles" / f"{example}.json").read_text())
            daemon.write_profile(name, profile["chip"], {**profile["settings"], **settings})
        try:
            yield daemon
        finally:
            if daemon.process:
                daemon.stop()


def check_all_ok(daemon):
    devices = daemon.call("status")["devices"]
    assert all(each["state"] == "ok" for each in devices.values()), daemon.log()
    return devices


@contextlib.contextmanager
def four_chips(poll_ms=DEFAULT_POLL_MS, wire_hz=0, more_config=None, tapped=False):
    """A daemon that runs its real bus code on one faked I2C node. more_config has further keys by device."""
    with scratch_daemon() as daemon, contextlib.ExitStack() as stack:
        board = stack.enter_context(contextlib.closing(Board(daemon.folder / "board", lean=True)))
        bus = board.i2c(1)
        chips = {name: bus.chip(address, chip) for name, (chip, address, _) in FOUR_CHIPS.items()}
        gpio = board.gpio(0, ["INHIBIT"])
        board.attach(daemon)
        tap = None
        if tapped:
            # The recording is kept in memory, so that writing it back to a disk never delays a transfer.
            recording = stack.enter_context(tempfile.NamedTemporaryFile(prefix="ledctl-", dir="/dev/shm"))
            tap = Wiretap(daemon, PROGRAMS / "libwiretap.so", recording.name)
        daemon.write_config({name: {**device(*place), **(more_config or {}).get(name, {})}
                             for name, place in FOUR_CHIPS.items()}, poll_ms)
        check_all_ok(daemon.start())
        for chip in chips.values():
            chip.sim(wire_hz=wire_hz)
        yield Rig(daemon, chips, gpio, tap)
        daemon.stop()


def start_frames(chip):
    """Gives an M0888x its edges at FRAME_HZ. Returns the monotonic nanoseconds from which they count."""
    return int(output(PROGRAMS / "start-frames", chip.path, FRAME_HZ))


def is_witness(name, transfer):
    """Whether a transfer to this device is part of reading its DACs back."""
    if name not in STROBE_REGISTER:
        return False
    if transfer.is_write:
        return transfer.register == STROBE_REGISTER[name] and transfer.value in (0x02, 0x00)
    return transfer.register in READ_BACK_REGISTERS[name]


@contextlib.contextmanager
def chronyd():
    """One that leaves the clock alone, and has no sources and no ports. Yields its pid and a query for it."""
    with tempfile.TemporaryDirectory(prefix="ledctl-") as folder:
        config = Path(folder) / "chrony.conf"
        config.write_text(f"port 0\ncmdport 0\nbindcmdaddress {folder}/sock\npidfile {folder}/pid\n")
        query = ["chronyc", "-n", "-h", f"{folder}/sock", "tracking"]
        process = subprocess.Popen(
            ["chronyd", "-x", "-d", "-L", "2", "-U", "-u", config.owner(), "-f", config])
        try:
            wait_for(lambda: subprocess.run(query, capture_output=True).returncode == 0, "chronyd", 10)
            yield process.pid, query
        finally:
            process.terminate()
            process.wait()


def output(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True,
                          **options).stdout


def request(method, request_id=1, **params):
    return json.dumps({"jsonrpc": "2.0", "id": request_id, "method": method, "params": params})


def round_trips(daemon, count, requests, *flags, **options):
    """Microseconds for each request, and for each echo."""
    times = output(PROGRAMS / "roundtrip", *flags, daemon.socket, count, *requests, **options).split()
    return [int(ns) / 1000 for ns in times[0::2]], [int(ns) / 1000 for ns in times[1::2]]


def race(folder, rounds, runs, *entrants):
    """The median milliseconds of whole processes, which take turns. Each is (command, preparation, env)."""
    report = folder / "hyperfine.json"
    times = [[] for _ in entrants]
    for _ in range(rounds):
        for taken, (command, preparation, env) in zip(times, entrants):
            prepare = ["--prepare", shlex.join(map(str, preparation))] if preparation else []
            done = subprocess.run(["hyperfine", "--shell=none", "--warmup=1", f"--runs={runs}", *prepare,
                                   "--export-json", report, shlex.join(map(str, command))],
                                  env=env, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            taken += json.loads(report.read_text())["results"][0]["times"]
    return [statistics.median(taken) * 1000 for taken in times]


def resident_kb(pid):
    """Counted page by page, since VmRSS is only approximate."""
    return int(re.search(r"^Rss:\s*(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.M)[1])


def peak_kb(pid):
    """The most that the process has ever had resident."""
    return int(re.search(r"^VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text(), re.M)[1])


def cpu_percent(pid, work):
    """The share of a core that a process takes while work() runs. /proc counts too coarsely for this."""
    clock = ctypes.c_int()
    assert ctypes.CDLL(None).clock_getcpuclockid(pid, ctypes.byref(clock)) == 0
    used, start = time.clock_gettime(clock.value), time.monotonic()
    work()
    return 100 * (time.clock_gettime(clock.value) - used) / (time.monotonic() - start)
