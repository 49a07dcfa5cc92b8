"""All three lights fade at once, on the bus that they share with the reclocker."""
import bisect
import math
import time

from rig import (ADDRESS, DEFAULT_POLL_MS, Row, amount, check_all_ok, cpu_percent, four_chips, is_witness,
                 start_frames)
from wiretap import WIRE_HZ

FADES = 8
FADE_MS = 2000
STEP_MS = 20
TOLERANCE_MS = 2


def panel(percent, ma):
    return {"brightness_percent": percent, **{f"{bank}.current_ma": ma for bank in "abc"}}


# The two ends of each light's fades. They are so far apart that every step must change a register.
ENDS = {
    "engine": ({"brightness_percent": 20}, {"brightness_percent": 100}),
    "laser": ({"brightness_percent": 20}, {"brightness_percent": 100}),
    "panel": (panel(20, 6), panel(100, 25)),
}

# A register that every poll reads and no fade does: the temperature of an M0888x, and otherwise the alarms.
POLLED_REGISTER = {"panel": 0x1d, "engine": 0x75, "laser": 0x64, "sdi": 0x88}


def run_fades(daemon, fades):
    """Adds the device of each fade to the list, with the times of the request and of the answer."""
    with daemon.connect() as client:
        client.call("subscribe")
        for turn in range(FADES):
            for name, ends in ENDS.items():
                asked_ns = time.monotonic_ns()
                client.call("set", device=name, settings=ends[turn % 2], fade_ms=FADE_MS)
                fades.append((name, asked_ns, time.monotonic_ns()))
            for _ in ENDS:
                while (event := client.notification())["name"] != "fade_end":
                    pass
                assert event["completed"], event


def step_errors(transfers, name, asked_ns, answered_ns):
    """For each step of a fade, the milliseconds between its time and the end of its first write."""
    own = [each for each in transfers if each.address == ADDRESS[name]]
    # The fade cannot have begun before its request had finished with the chip.
    begun_ns = max([asked_ns, *(each.end_ns for each in own if each.end_ns <= answered_ns)])
    writes = [(each.end_ns - begun_ns) / 1e6 for each in own if each.is_write and not is_witness(name, each)]
    writes.append(math.inf)
    for due_ms in range(STEP_MS, FADE_MS + 1, STEP_MS):
        yield abs(writes[bisect.bisect_left(writes, due_ms - STEP_MS / 4)] - due_ms)


def missed_polls(transfers, name, start_ns, end_ns):
    """Two polls that are more than one and a half periods apart have missed one between them."""
    polls = [each.start_ns for each in transfers
             if (each.address, each.register, each.is_write) == (ADDRESS[name], POLLED_REGISTER[name], False)]
    times = [start_ns, *polls, end_ns]
    return sum(max(0, round((later - earlier) / 1e6 / DEFAULT_POLL_MS) - 1)
               for earlier, later in zip(times, times[1:]))


def fade():
    fades = []
    with four_chips(wire_hz=WIRE_HZ, tapped=True) as rig:
        for name in ("engine", "laser"):
            start_frames(rig.chips[name])
        rig.daemon.wait_polls("sdi")
        mark, start_ns = rig.tap.mark(), time.monotonic_ns()
        cpu = cpu_percent(rig.daemon.process.pid, lambda: run_fades(rig.daemon, fades))
        end_ns, transfers = time.monotonic_ns(), rig.tap.since(mark)
        check_all_ok(rig.daemon)

    missed = sum(missed_polls(transfers, name, start_ns, end_ns) for name in POLLED_REGISTER)
    due = len(POLLED_REGISTER) * int((end_ns - start_ns) / 1e6 / DEFAULT_POLL_MS)
    yield Row("Three fades: missed polls", f"{missed} of {due}", "", "", "0", missed == 0)

    errors = sorted(error for each in fades for error in step_errors(transfers, *each))
    on_time = 100 * bisect.bisect_right(errors, TOLERANCE_MS) / len(errors)
    yield Row(f"Three fades: steps within {TOLERANCE_MS} ms of their time",
              f"{on_time:.2f} % of {len(errors):,}", "", "", "≥ 99 %", on_time >= 99)

    cpu -= 100 * sum(each.cpu_ns for each in transfers) / (end_ns - start_ns)
    yield Row("Three fades: share of a core, outside the transfers", amount(cpu, "%"), "", "", "< 2 %",
              cpu < 2)
