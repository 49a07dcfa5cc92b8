"""Ten times the devices and buses, on the simulator."""
import contextlib
import os
import re
import shutil
import socket
import statistics
import subprocess
import time
from pathlib import Path

from harness import PATIENCE
from rig import (DEFAULT_POLL_MS, Row, amount, at_most, check_all_ok, cpu_percent, device, resident_kb,
                 scratch_daemon)

SUBSCRIBERS = 500
SECONDS = 10
STARTS = 7
ONE_BUS = [
    *(("lds8160", address, "panel-day") for address in (0x11, 0x15, 0x51)),
    ("m08889", 0x4d, "cinema"),
    *(("m08888", address, "laser-cpc") for address in (0x4c, 0x4e, 0x4f)),
    *(("m08045", address, "sdi-3g") for address in (0x20, 0x21, 0x22)),
]


def time_start(daemon):
    """Milliseconds until it tells systemd that it is ready. Asking it for its status would slow it down."""
    path = daemon.folder / "notify"
    path.unlink(missing_ok=True)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify, open(daemon.log_file, "wb") as log:
        notify.bind(str(path))
        notify.settimeout(PATIENCE)
        start = time.monotonic()
        daemon.process = subprocess.Popen(daemon.command(), stderr=log,
                                          env={**os.environ, "NOTIFY_SOCKET": str(path)})
        while b"READY=1" not in notify.recv(4096):
            pass
        return 1000 * (time.monotonic() - start)


def time_cold_starts(daemon, devices):
    """Making the simulated chips is no work of a real start, so a watching daemon makes them first."""
    fresh = daemon.folder / "fresh"
    daemon.write_config({name: {key: value for key, value in each.items() if key != "profile"}
                         for name, each in devices.items()}, DEFAULT_POLL_MS)
    time_start(daemon)
    daemon.stop()
    daemon.state_dir.rename(fresh)
    daemon.write_config(devices, DEFAULT_POLL_MS)
    for _ in range(STARTS):
        if daemon.process:
            daemon.stop()
        shutil.copytree(fresh, daemon.state_dir, dirs_exist_ok=True)
        yield time_start(daemon)


def change_and_listen(daemon, buses, subscribers):
    """Each second one device in a hundred changes, and every subscriber must hear of it."""
    start = time.monotonic()
    with daemon.connect() as operator:
        for second in range(SECONDS):
            names = [f"{bus}-0" for bus in range(0, buses, 10)]
            for name in names:
                operator.call("set", device=name, settings={"a.current_ma": 1 + second})
            for subscriber in subscribers:
                assert [subscriber.notification()["device"] for _ in names] == names
            time.sleep(max(0, start + second + 1 - time.monotonic()))


def simulated_chips_kb(pid):
    """The resident pages of the files that the simulated chips live in."""
    sizes = re.findall(r"\.chip\n(?:.*\n)*?Rss:\s*(\d+)", Path(f"/proc/{pid}/smaps").read_text())
    assert sizes, "the daemon has mapped no simulated chip"
    return sum(map(int, sizes))


def measure(buses):
    devices = {f"{bus}-{index}": device(*place, bus)
               for bus in range(buses) for index, place in enumerate(ONE_BUS)}
    with scratch_daemon() as daemon, contextlib.ExitStack() as stack:
        start_ms = statistics.median(time_cold_starts(daemon, devices))
        subscribers = [stack.enter_context(daemon.connect()) for _ in range(SUBSCRIBERS)]
        for subscriber in subscribers:
            subscriber.call("subscribe")
        cpu = cpu_percent(daemon.process.pid, lambda: change_and_listen(daemon, buses, subscribers))
        resident = resident_kb(daemon.process.pid)
        own = resident - simulated_chips_kb(daemon.process.pid)
        counters = [each["counters"] for each in check_all_ok(daemon).values()]
    return start_ms, cpu, resident, own, counters


def scale():
    *small, small_own, few = measure(10)
    *large, large_own, many = measure(100)
    costs = ("start-up", "ms"), ("share of a core", "%"), ("memory", "kB")
    for (what, unit), figure, baseline in zip(costs, large, small):
        yield at_most(12, f"1,000 devices: {what}", figure, baseline, unit, "100 devices")
    each_kb = (large_own - small_own) / (len(many) - len(few))
    yield Row("Memory for each further device, without its simulated chip", amount(each_kb, "kB"), "", "",
              "≤ 25 kB", each_kb <= 25)
    (missed, polls), (missed_few, polls_few) = (
        [sum(each[key] for each in counters) for key in ("missed_polls", "polls")]
        for counters in (many, few))
    yield Row("1,000 devices: missed polls", f"{missed} of {missed + polls:,}",
              f"{missed_few} of {missed_few + polls_few:,}, 100 devices", "", "0", missed + missed_few == 0)
