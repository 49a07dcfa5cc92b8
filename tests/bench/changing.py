"""What a change costs beyond the transfers that it needs."""
import os
import statistics

from harness import LEDCTL
from rig import FOUR_CHIPS, NO_POLLS_MS, WIRE_HZ, Row, amount, at_most, four_chips, race, request, round_trips

SETS = [
    ("panel", "a.current_ma", 12), ("panel", "b.duty_percent", 50), ("panel", "brightness_percent", 40),
    ("engine", "ch0.current_ma", 890), ("engine", "ch1.current_ma", 300), ("engine", "ch1.current_ma", 1100),
    ("laser", "ch0.target_ua", 380), ("sdi", "out_a.swing_mv", 600), ("sdi", "input", 1),
]

# A name, the device, its profile before and after, and the milliseconds of waiting that the chip requires.
CHANGES = [
    ("Small profile change", "panel", "panel-day", "panel-night", 0),
    ("Large profile change", "panel", "rgb-derated", "panel-day", 0),
    ("Profile change that calibrates", "panel", "panel-day", "rgb-derated", 16),
    ("Profile change that awaits a frame", "engine", "cinema-eco", "cinema-bright", 50),
]

# Time for the daemon to go to sleep, and for the chip to latch the last change.
PAUSE_S = 0.06


def set_one():
    transfers = needed = 0
    with four_chips(NO_POLLS_MS) as (daemon, chips):
        for name, key, value in SETS:
            before = bytes.fromhex(chips[name].sim("clear")["registers"])
            daemon.call("set", device=name, settings={key: value})
            facts = chips[name].sim()
            after = bytes.fromhex(facts["registers"])
            # Readings move too, so only a register that was written counts as changed.
            written = {int(write[:2], 16) for write in facts["write_log"].split()}
            changed = sum(before[register] != after[register] for register in written)
            assert changed > 0, f"{key}={value} changed nothing"
            needed += 2 * changed
            transfers += int(facts["reads"] + facts["writes"])
    yield at_most(1, f"`set` of one value, {len(SETS)} cases", transfers, needed, "transfers",
                  "2 for each changed register")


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
    with four_chips(NO_POLLS_MS, WIRE_HZ) as (daemon, chips):
        for label, name, start, goal, wait_ms in CHANGES:
            writes, facts = rehearse(daemon, chips[name], name, start, goal)
            wire = 1000 * facts["wire_bits"] / WIRE_HZ
            there_and_back = [request("apply", device=name, profile=each) for each in (goal, start)]
            paces = {"": PAUSE_S} if wait_ms else {", from sleep": PAUSE_S, ", back to back": 0}
            for pace, pause_s in paces.items():
                times, _ = round_trips(daemon, 100, there_and_back, "-p", int(pause_s * 1e6))
                ours = statistics.median(times[0::2]) / 1000
                row = at_most(1.25, f"{label}, {len(writes)} writes{pace}", ours, wire, "ms", "wire")
                if wait_ms:
                    assert min(times[0::2]) / 1000 > wire + wait_ms, f"{start} to {goal} has no such wait"
                    fair = ours / (wire + wait_ms)
                    row = row._replace(ratio=f"{row.ratio}; {fair:.2f} with its {wait_ms} ms wait")
                yield row


def write_script(path, address, writes, wait_ms=0):
    lines = [f"i2cset -y -r 1 {address:#x} {each['register']:#x} {each['value']:#x}" for each in writes]
    path.write_text("\n".join(["set -e", *lines, f"sleep {wait_ms / 1000}" if wait_ms else "", ""]))
    return ["sh", path]


def script():
    with four_chips(NO_POLLS_MS, WIRE_HZ) as (daemon, chips):
        for label, name, start, goal, wait_ms in CHANGES:
            address = FOUR_CHIPS[name][1]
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
