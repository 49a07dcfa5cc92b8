"""How long the laser stays lit once it should be dark."""
import contextlib
import random
import statistics
import subprocess
import time

from fakenode import write_file
from harness import wait_for
from rig import ADDRESS, PROGRAMS, at_most, check_all_ok, four_chips, request, start_frames
from wiretap import READ_MS, WIRE_HZ, wire_ms

OFF_TRIES = 200
# A line that keeps changing counts as chattering, so each try takes half a second.
INHIBIT_TRIES = 40
ALLOWANCE_MS = 2
# The M08888's bit that disables all outputs.
DISABLE_REGISTER, DISABLE_BIT = 0x01, 0x02

NEIGHBOURS = [
    [request("apply", device="panel", profile=name) for name in ("rgb-other-leds", "rgb-derated")],
    [request("apply", device="engine", profile=name) for name in ("cinema-eco", "cinema-bright")],
    [request("reg.dump", device="sdi")],
]


def transfers_until_dark(tap, mark):
    """The laser's transfers up to the write that darkens it, or None if that write has not come yet."""
    transfers = tap.since(mark, ADDRESS["laser"])
    for index, each in enumerate(transfers):
        if each.is_write and each.register == DISABLE_REGISTER and each.value & DISABLE_BIT:
            return transfers[:index + 1]
    return None


def time_darkenings(rig, tries, darken, relight):
    """The milliseconds that each try took, and the wire time of the transfers that darkening needs."""
    delays, needs = [], []
    for _ in range(tries):
        assert rig.chips["laser"].sim()["lit"]
        time.sleep(random.uniform(0.005, 0.025))
        mark = rig.tap.mark()
        start_ns = darken()
        # Looking at once would take a core away from the daemon.
        time.sleep(0.01)
        transfers = wait_for(lambda: transfers_until_dark(rig.tap, mark), "the laser to go dark")
        assert not rig.chips["laser"].sim()["lit"]
        delays.append((transfers[-1].end_ns - start_ns) / 1e6)
        needs.append(wire_ms(transfers))
        relight()
    # A try that meets a poll of the laser has further transfers, which must not raise the target.
    return delays, min(needs)


def rows(work, delays, limit_ms, against):
    for which, figure in (("median", statistics.median(delays)), (f"worst of {len(delays)}", max(delays))):
        yield at_most(1, f"{work}, {which}", figure, limit_ms, "ms", against)


@contextlib.contextmanager
def busy_neighbours(rig):
    start_frames(rig.chips["engine"])
    rig.chips["panel"].sim("clear")
    clients = [subprocess.Popen([PROGRAMS / "roundtrip", rig.daemon.socket, "1000000", *requests],
                                stdout=subprocess.DEVNULL) for requests in NEIGHBOURS]
    try:
        yield
        assert all(client.poll() is None for client in clients), "a neighbour's client has ended"
    finally:
        for client in clients:
            client.terminate()
            client.wait()
    assert rig.chips["panel"].sim()["calibrations"] >= OFF_TRIES / 10, "the panel has hardly calibrated"


def off():
    with four_chips(wire_hz=WIRE_HZ, tapped=True) as rig, rig.daemon.connect() as client:
        def darken():
            start_ns = time.monotonic_ns()
            client.call("off", device="laser")
            return start_ns

        with busy_neighbours(rig):
            delays, own_ms = time_darkenings(rig, OFF_TRIES, darken,
                                             lambda: client.call("on", device="laser"))
        check_all_ok(rig.daemon)
    yield from rows("`off` on a busy bus, from request to dark chip", delays,
                    own_ms + 2 * READ_MS + ALLOWANCE_MS, f"its transfers, two more and {ALLOWANCE_MS} ms")


def inhibit():
    config = {"laser": {"inhibit_gpio": "gpiochip0:0"}}
    with four_chips(wire_hz=WIRE_HZ, more_config=config, tapped=True) as rig:
        def darken():
            # These are the two halves of gpio.set(). The clock starts at the edge.
            write_file(rig.gpio.folder / "0.level", "1")
            start_ns = time.monotonic_ns()
            rig.gpio.edge(0)
            return start_ns

        def relight():
            rig.daemon.wait_alarm("laser", "inhibit")
            rig.gpio.set(0, 0)
            rig.daemon.wait_alarm("laser", "inhibit", active=False)
            rig.daemon.call("on", device="laser")

        rig.daemon.wait_polls("laser")
        delays, own_ms = time_darkenings(rig, INHIBIT_TRIES, darken, relight)
        check_all_ok(rig.daemon)
    yield from rows("An inhibit, from edge to dark chip", delays, own_ms + ALLOWANCE_MS,
                    f"its transfers and {ALLOWANCE_MS} ms")
