"""What a change costs beyond the transfers that it needs."""
import os
import random
import statistics
import time
from collections import Counter
from itertools import groupby

from harness import LEDCTL
from rig import (ADDRESS, FRAME_HZ, NO_POLLS_MS, READ_BACK_REGISTERS, STROBE_REGISTER, Row, amount, at_most,
                 four_chips, is_witness, race, request, round_trips, start_frames)
from wiretap import READ_MS, WIRE_HZ, WRITE_MS, wire_ms

# A device, a setting, its value, and the registers that the setting names. A current is its code and scales.
SETS = [
    ("panel", "a.current_ma", 12, [0x00]),
    ("panel", "b.duty_percent", 50, [0x06]),
    ("panel", "brightness_percent", 40, [0x04, 0x05, 0x06, 0x07]),
    ("engine", "ch0.current_ma", 890, [0x18, 0x19, 0x1a, 0x1b]),
    ("engine", "ch1.current_ma", 300, [0x14, 0x15, 0x16, 0x17]),
    ("engine", "ch1.current_ma", 1100, [0x14, 0x15, 0x16, 0x17]),
    ("laser", "ch0.target_ua", 380, [0x39, 0x3a]),
    ("sdi", "out_a.swing_mv", 600, [0x09]),
    ("sdi", "input", 1, [0x07]),
]

# A name, the device, its profile before and after, and the milliseconds of waiting that the chip requires.
CHANGES = [
    ("Small profile change", "panel", "plain-day", "plain-night", 0),
    ("Large profile change", "panel", "rgb-derated", "panel-day", 0),
    ("Profile change that calibrates", "panel", "rgb-other-leds", "rgb-derated", 16),
]
# A script reads nothing back, so it has to wait for as long as a frame may take.
SCRIPTED_CHANGES = [
    *CHANGES, ("Profile change that awaits a frame", "engine", "cinema-eco", "cinema-bright", 50)]

# A name, and the engine's profile before and after.
FRAME_CHANGES = [
    ("currents fall", "cinema", "cinema-eco"),
    ("scales rise", "cinema-eco", "cinema-bright"),
    ("mixing currents fall", "cinema-bright", "cinema-eco"),
]
FRAME_TRIES = 40

# Time for the daemon to go to sleep, and for the chip to latch the last change.
PAUSE_S = 0.06


def allowed_transfers(name, named, changed):
    """How often a `set` may write (True) or read (False) each register."""
    allowed = Counter([*((True, each) for each in changed), *((False, each) for each in {*named, *changed})])
    if name in STROBE_REGISTER:
        # The witness is one pulse of the strobe. A code that has changed may be read a second time.
        allowed[True, STROBE_REGISTER[name]] = 2
        allowed.update({(False, each): 2 for each in READ_BACK_REGISTERS[name]})
    return allowed


def set_one():
    total = excess = 0
    with four_chips(NO_POLLS_MS, tapped=True) as rig:
        for name, key, value, named in SETS:
            before, mark = rig.chips[name].registers(), rig.tap.mark()
            rig.daemon.call("set", device=name, settings={key: value})
            time.sleep(PAUSE_S)
            after, transfers = rig.chips[name].registers(), rig.tap.since(mark)
            # Readings move too, so only a register that was written counts as changed.
            changed = {each.register for each in transfers
                       if each.is_write and before[each.register] != after[each.register]}
            assert changed, f"{key}={value} changed nothing"
            made = Counter((each.is_write, each.register) for each in transfers)
            total += len(transfers)
            excess += sum((made - allowed_transfers(name, named, changed)).values())
    yield at_most(1, f"`set` of one value, {len(SETS)} cases", total, total - excess, "transfers",
                  "its writes, one read of each register, and its witness")


def rehearse(daemon, chip, name, start, goal):
    """The writes of a change, and the chip's facts after it. Leaves the chip at the start."""
    for profile in (goal, start):
        daemon.call("apply", device=name, profile=profile)
    chip.sim("clear")
    result = daemon.call("apply", device=name, profile=goal)
    assert result["saved"]
    facts = chip.sim()
    daemon.call("apply", device=name, profile=start)
    return result["writes"], facts


def profile():
    with four_chips(NO_POLLS_MS, WIRE_HZ) as (daemon, chips, *_):
        for label, name, start, goal, wait_ms in CHANGES:
            writes, facts = rehearse(daemon, chips[name], name, start, goal)
            wire = 1000 * facts["wire_bits"] / WIRE_HZ
            there_and_back = [request("apply", device=name, profile=each) for each in (goal, start)]
            paces = {"": PAUSE_S} if wait_ms else {", from sleep": PAUSE_S, ", back to back": 0}
            for pace, pause_s in paces.items():
                times, _ = round_trips(daemon, 100, there_and_back, "-p", int(pause_s * 1e6))
                ours = statistics.median(times[0::2]) / 1000
                row = at_most(1.25, f"{label}, {len(writes)} writes{pace}", ours, wire, "ms",
                              f"wire, {facts['reads'] + facts['writes']:.0f} transfers")
                if wait_ms:
                    assert min(times[0::2]) / 1000 > wire + wait_ms, f"{start} to {goal} has no such wait"
                    fair = ours / (wire + wait_ms)
                    row = row._replace(ratio=f"{row.ratio}; {fair:.2f} with its {wait_ms} ms wait")
                yield row


def earliest_end_ms(transfers, start_ms):
    """When a change would end if only the wire and the edges took time. Times count from an edge."""
    frame_ms = 1000 / FRAME_HZ
    now_ms, has_written = start_ms, False
    for is_look, group in groupby(transfers, lambda each: is_witness("engine", each)):
        group = list(group)
        if is_look:
            # However often the daemon looked, one look just after the edge would have done.
            now_ms += -now_ms % frame_ms if has_written else 0
            now_ms += 2 * WRITE_MS + READ_MS * len({each.register for each in group if not each.is_write})
        else:
            now_ms += wire_ms(group)
            has_written = any(each.is_write for each in group)
    return now_ms


def frame():
    with four_chips(NO_POLLS_MS, WIRE_HZ, tapped=True) as rig, rig.daemon.connect() as client:
        edge_ns = start_frames(rig.chips["engine"])
        for label, start, goal in FRAME_CHANGES:
            ours, best = [], []
            for _ in range(FRAME_TRIES):
                client.call("apply", device="engine", profile=start)
                time.sleep(PAUSE_S + random.uniform(0, 1 / FRAME_HZ))
                mark, asked_ns = rig.tap.mark(), time.monotonic_ns()
                client.call("apply", device="engine", profile=goal)
                ours.append((time.monotonic_ns() - asked_ns) / 1e6)
                asked_ms = (asked_ns - edge_ns) / 1e6
                best.append(earliest_end_ms(rig.tap.since(mark), asked_ms) - asked_ms)
            yield at_most(1, f"Profile change that awaits a {FRAME_HZ} Hz frame: {label}",
                          statistics.mean(ours), statistics.mean(best), "ms", "wire, next edge and witness")


def write_script(path, address, writes, wait_ms=0):
    lines = [f"i2cset -y -r 1 {address:#x} {each['register']:#x} {each['value']:#x}" for each in writes]
    path.write_text("\n".join(["set -e", *lines, f"sleep {wait_ms / 1000}" if wait_ms else "", ""]))
    return ["sh", path]


def script():
    with four_chips(NO_POLLS_MS, WIRE_HZ) as (daemon, chips, *_):
        start_frames(chips["engine"])
        for label, name, start, goal, wait_ms in SCRIPTED_CHANGES:
            address = ADDRESS[name]
            back, _ = rehearse(daemon, chips[name], name, goal, start)
            forth, _ = rehearse(daemon, chips[name], name, start, goal)
            apply = [LEDCTL, "-s", daemon.socket, "apply", name]
            pause = ["sh", "-c", f'"$@" && sleep {PAUSE_S}', "sh"]
            # Each entrant leaves the chip at the goal, so the daemon's knowledge of it stays true.
            ours, theirs = race(
                daemon.folder, 3, 6, ([*apply, goal], [*pause, *apply, start], None),
                (write_script(daemon.folder / "forth", address, forth, wait_ms),
                 [*pause, *write_script(daemon.folder / "back", address, back)],
                 {**os.environ, **daemon.env}))
            yield Row(f"{label}, whole process", amount(ours, "ms"),
                      f"{amount(theirs, 'ms')}, `i2cset -r` script", f"{ours / theirs:.2f}", "≤ 0.25",
                      4 * ours <= theirs)
