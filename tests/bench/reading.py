"""What a reader waits for, and what the daemon costs at rest."""
import os
import statistics
import time

from harness import LEDCTL
from rig import (DEFAULT_POLL_MS, PROGRAMS, STROBE_REGISTER, Row, amount, at_most, check_all_ok,
                 chronyd, cpu_percent, four_chips, output, peak_kb, race, request, resident_kb, round_trips)
from wiretap import WIRE_HZ

STATUS_RUNS = 7

# The M0888x latch their DAC codes for reading on a pulse of one bit.
READ_BACK_STROBES = {name: {f"{each:02x}=02", f"{each:02x}=00"} for name, each in STROBE_REGISTER.items()}

# A reclocker has no limits.
LIMITS = {
    "panel": {"limits": {"max_current_ma": 25}},
    "engine": {"limits": {"max_current_ma": 1200, "warn_c": 85, "trip_c": 105}},
    "laser": {"limits": {"max_current_ma": 1100, "warn_c": 85, "trip_c": 105}},
}

REQUEST_MIX = [
    *(request("status", device=name) for name in ("panel", "engine", "laser", "sdi") * 15),
    *(request("get", device="engine", keys=["ch0.current_ma"]) for _ in range(12)),
    # Within one scale, or most of the time would go to waiting for frames.
    *(request("set", device="engine", settings={"ch0.current_ma": 890 + step}) for step in range(8)),
    *(request("apply", device="panel", profile=name) for name in ("panel-night", "panel-day")),
    *(request("status") for _ in range(6)),
    *(request(method, device="sdi") for method in ("get", "export", "history", "reg.dump")),
    request("set", device="laser", settings={"ch0.target_ua": 300}, dry_run=True),
    request("reg.read", device="panel", register=0),
    request("revert", device="engine"),
    request("events"),
    request("metrics"),
    request("status", "refused", device="nothing"),
    request("set", "refused", device="panel", settings={"a.current_ma": 900}),
    request("nothing", "refused"),
]


def span(values, digits):
    return f"{min(values):.{digits}f} to {max(values):.{digits}f}"


def time_status(server_cpu, client_cpu):
    """The median microseconds of a new daemon, and of the echo."""
    with four_chips() as (daemon, *_):
        os.sched_setaffinity(daemon.process.pid, [server_cpu])
        times = round_trips(daemon, 10_000, [request("status", device="engine")], "-e", server_cpu,
                            preexec_fn=lambda: os.sched_setaffinity(0, [client_cpu]))
    return tuple(map(statistics.median, times))


def status():
    """Left to the scheduler, the echo and the daemon may be placed differently, which outweighs all else."""
    cpus = sorted(os.sched_getaffinity(0))
    for place, cpu in zip(("on one core", "across cores"), cpus):
        runs = [time_status(cpus[0], cpu) for _ in range(STATUS_RUNS)]
        ours, echoes = zip(*runs)
        ratios = [figure / echo for figure, echo in runs]
        yield Row(f"`status` of one device, {place}, {len(runs)} runs", f"{span(ours, 1)} µs",
                  f"{span(echoes, 1)} µs, echo", span(ratios, 2), "≤ 1.5", max(ratios) <= 1.5)


def cli():
    with four_chips() as (daemon, *_), chronyd() as (_, query):
        commands = [[each, "-s", daemon.socket, "status"] for each in (LEDCTL, PROGRAMS / "ledctl-dynamic")]
        *ours, theirs = race(daemon.folder, 20, 50, *((each, None, None) for each in (*commands, query)))
    for build, figure in zip(("default build", "linked as in the package"), ours):
        yield at_most(0.7, f"`ledctl status`, whole process, {build}", figure, theirs, "ms",
                      "`chronyc tracking`")


def quiet_polls(work, more_config, bus_limit):
    with four_chips(more_config=more_config) as (daemon, chips, *_):
        for name, chip in chips.items():
            daemon.wait_polls(name)
            chip.sim("clear")
        start = time.monotonic()
        cpu = cpu_percent(daemon.process.pid, lambda: time.sleep(15))
        seconds = time.monotonic() - start
        facts = {name: chip.sim() for name, chip in chips.items()}
        check_all_ok(daemon)
    others = sum(write not in READ_BACK_STROBES.get(name, ())
                 for name in facts for write in facts[name]["write_log"].split())
    bus = 100 * sum(each["wire_bits"] for each in facts.values()) / WIRE_HZ / seconds
    yield Row(f"{work}: writes other than a read-back strobe", str(others), "", "", "0", others == 0)
    yield Row(f"{work}: share of a 400 kHz bus", amount(bus, "%"), "", "", f"< {bus_limit} %",
              bus < bus_limit)
    yield Row(f"{work}: share of a core", amount(cpu, "%"), "", "", "< 0.2 %", cpu < 0.2)


def poll():
    yield from quiet_polls("Quiet polls", {}, 2)
    yield from quiet_polls("Quiet polls with limits", LIMITS, 2.5)


def alarm():
    with four_chips(wire_hz=WIRE_HZ) as (daemon, chips, *_):
        delays = []
        for name, *fault in (("engine", "ch0", "open", "ok"), ("sdi", "in1", "none", "hd")):
            times = output(PROGRAMS / "alarm-delay", daemon.socket, chips[name].path, 10, *fault)
            delays += [int(us) / 1000 for us in times.split()]
    worst, limit = max(delays), DEFAULT_POLL_MS + 5
    yield Row(f"An alarm, from chip to subscriber, worst of {len(delays)}", f"{worst:.1f} ms",
              f"{DEFAULT_POLL_MS} ms, poll period", f"{worst / DEFAULT_POLL_MS:.2f}", f"≤ {limit} ms",
              worst <= limit)


def memory():
    with four_chips() as (daemon, *_), chronyd() as (pid, _):
        daemon.wait_polls("sdi", 4)
        course = [resident_kb(daemon.process.pid)]
        for _ in range(10):
            for _ in range(20):
                round_trips(daemon, 5000, REQUEST_MIX)
            course.append(resident_kb(daemon.process.pid))
        check_all_ok(daemon)
        highest, theirs = max(peak_kb(daemon.process.pid), *course), resident_kb(pid)
    yield at_most(1, "Memory with four chips, at rest", course[0], theirs, "kB", "`chronyd`")
    row = at_most(1, "Memory, highest over a million requests", highest, theirs, "kB", "`chronyd`")
    yield row._replace(target="< 1", met=highest < theirs)
    yield at_most(1.02, "Memory after a million requests", course[-1], course[1], "kB", "after 100,000")
