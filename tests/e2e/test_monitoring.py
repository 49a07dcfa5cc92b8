"""Events, history, metrics and the log, as an agent sees them."""
import contextlib
import fcntl
import http.client
import json
import os
import re
import resource
import socket
import subprocess
import time

import pytest

from harness import PATIENCE, SOURCE, wait_for
from wire import assert_not_spinning, exchange, notification, socket_count, start_board

PROMETHEUS = SOURCE / "conf" / "prometheus"
ODD_NAME = 'a "b"\\n} 1 %s é'
ODD_DEVICE = {ODD_NAME: {"chip": "lds8160", "i2c": 3, "address": "0x11", "profile": "day"}}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def fetch(port, path, method="GET"):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.getheader("Content-Type"), response.read().decode()


def samples(daemon):
    lines = [line.rsplit(" ", 1) for line in daemon.call("metrics")["text"].splitlines() if line[0] != "#"]
    assert len(dict(lines)) == len(lines)
    return {name: float(value) for name, value in lines}


def promtool(*args, **options):
    done = subprocess.run(["promtool", *args], capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def change_often(daemon, count):
    for _ in range(count // 100):
        exchange(daemon, [notification("set", device="panel", settings={"a.current_ma": 5 + i % 2})
                          for i in range(100)])


@pytest.fixture
def exporter(daemon):
    daemon.port = free_port()
    return start_board(daemon, ODD_DEVICE, metrics={"listen": f"127.0.0.1:{daemon.port}"})


def test_subscribers_get_their_devices_events_once_and_in_order(daemon):
    start_board(daemon)
    with daemon.connect() as everything, daemon.connect() as engine:
        start = everything.call("subscribe")
        everything.call("subscribe", device="panel")
        engine.call("subscribe", device="engine")
        daemon.call("off", device="panel")
        daemon.sim("engine", temperature_c=95)
        daemon.wait_alarm("engine", "temperature_warning")
        daemon.call("on", device="panel")

        kept = daemon.call("events", run=start["run"], since=start["seq"])
        assert [everything.notification() for _ in kept["events"]] == kept["events"]
        assert all(event["seq"] == start["seq"] + n for n, event in enumerate(kept["events"], 1))
        assert kept["missed"] is False
        event = engine.notification()
    assert (event["device"], event["type"]) == ("engine", "alarm_raised")
    assert (event["name"], event["severity"]) == ("temperature_warning", "warning")
    assert event["run"] == start["run"] and abs(event["time"] - time.time()) < PATIENCE


def test_an_agent_learns_that_it_missed_events(daemon):
    start_board(daemon)
    start = daemon.call("subscribe")
    change_often(daemon, 1100)
    late = daemon.call("events", run=start["run"], since=start["seq"])
    assert late["missed"] is True and 500 < len(late["events"]) <= 1024
    first, last = late["events"][0]["seq"], late["events"][-1]["seq"]
    assert daemon.call("events", since=first - 2)["missed"] is True
    assert daemon.call("events", since=first - 1) == {**late, "missed": False}
    assert daemon.call("events", since=last) == {"run": start["run"], "events": [], "missed": False}

    daemon.stop()
    daemon.start()
    daemon.call("off", device="panel")
    for params in {"run": start["run"], "since": 1}, {"since": last}:
        after = daemon.call("events", **params)
        assert after["missed"] is True and after["run"] != start["run"] and after["events"][0]["seq"] == 1


def test_history_has_a_row_a_second_and_gaps_for_an_absent_chip(daemon):
    def last_row(device):
        history = daemon.call("history", device=device)
        return dict(zip(history["columns"], history["rows"][-1])) if history["rows"] else {}

    start_board(daemon)
    daemon.sim("engine", temperature_c=60)
    daemon.sim("sdi", in0="hd")
    wait_for(lambda: last_row("engine").get("temperature_c") == pytest.approx(60, abs=1), "the temperature")
    daemon.sim("engine", unplug=True)
    wait_for(lambda: last_row("engine")["temperature_c"] is None, "a gap")
    assert last_row("sdi")["rate"] == "hd" and last_row("sdi")["locked"] is True
    seconds = [int(row[0]) for row in daemon.call("history", device="engine")["rows"]]
    assert len(seconds) >= 2 and seconds == sorted(set(seconds))


def test_history_keeps_a_short_peak(daemon):
    def wait_temperature(celsius):
        daemon.sim("engine", temperature_c=celsius)
        reading = pytest.approx(celsius, abs=1)
        wait_for(lambda: daemon.status("engine")["readings"]["temperature_c"] == reading)

    start_board(daemon)
    for peak in (60, 70, 80):
        wait_temperature(peak)
        wait_temperature(25)
        history = daemon.call("history", device="engine")
        column = history["columns"].index("temperature_c")
        assert max(row[column] or 0 for row in history["rows"]) == pytest.approx(peak, abs=1)


def test_metrics_are_in_base_units_and_never_stale(daemon):
    start_board(daemon, ODD_DEVICE)
    daemon.sim("sdi", in0="3g")
    daemon.sim("engine", temperature_c=95)
    daemon.wait_alarm("engine", "temperature_warning")
    wait_for(lambda: daemon.status("sdi")["readings"]["rate"] == "3g", "lock")
    promtool("check", "metrics", input=daemon.call("metrics")["text"])
    expected = {
        'ledctl_device_up{device="engine"}': 1,
        'ledctl_device_up{device="a \\"b\\"\\\\n} 1 %s é"}': 1,
        'ledctl_device_output{device="engine",output="on"}': 1,
        'ledctl_temperature_celsius{device="engine"}': pytest.approx(95, abs=1),
        'ledctl_current_amperes{device="engine",channel="ch0"}': pytest.approx(0.9, abs=0.002),
        'ledctl_limit_max_current_amperes{device="engine"}': 1.2,
        'ledctl_alarm_active{device="engine",alarm="temperature_warning"}': 1,
        'ledctl_alarm_critical{device="engine",alarm="temperature_warning"}': 0,
        'ledctl_alarm_raised_total{device="engine",alarm="temperature_warning"}': 1,
        'ledctl_alarm_active{device="engine",alarm="temperature_trip"}': 0,
        'ledctl_locked{device="sdi"}': 1,
        'ledctl_rate{device="sdi",rate="3g"}': 1,
        'ledctl_rate{device="sdi",rate="hd"}': 0,
    }
    now = samples(daemon)
    assert {name: now.get(name) for name in expected} == expected
    listed = {name.split('"')[3] for name in now if name.startswith('ledctl_alarm_active{device="engine"')}
    assert listed == set(daemon.status("engine")["alarms"])

    daemon.sim("engine", unplug=True)
    daemon.wait_state("engine", "absent")
    now = samples(daemon)
    assert now['ledctl_device_up{device="engine"}'] == 0
    assert now['ledctl_device_state{device="engine",state="absent"}'] == 1
    assert not [name for name in now if name.startswith(("ledctl_temperature", "ledctl_current"))]


def test_the_shipped_rules_pass_their_tests_and_name_real_metrics(daemon):
    promtool("test", "rules", PROMETHEUS / "ledctl.rules.test.yml")
    start_board(daemon).sim("engine", temperature_c=95)
    daemon.wait_alarm("engine", "temperature_warning")
    exported = {name.split("{")[0] for name in samples(daemon)}
    assert set(re.findall(r"ledctl_\w+", (PROMETHEUS / "ledctl.rules.yml").read_text())) <= exported
    assert exported <= set(re.findall(r"ledctl_\w+", (SOURCE / "docs" / "monitoring.md").read_text()))


def test_a_real_prometheus_scrapes_with_the_shipped_config(exporter):
    def devices_up():
        try:
            status, _, body = fetch(web_port, "/api/v1/query?query=ledctl_device_up")
        except ConnectionError:
            assert server.poll() is None
            return None
        results = json.loads(body)["data"]["result"] if status == 200 else []
        return {result["metric"]["device"]: result["value"][1] for result in results}

    config = exporter.folder / "scrape.yml"
    config.write_text((PROMETHEUS / "scrape.yml").read_text().replace(":9788", f":{exporter.port}")
                      .replace("15s", "500ms").replace("- ledctl.rules", f"- {PROMETHEUS}/ledctl.rules"))
    web_port = free_port()
    with subprocess.Popen(["prometheus", f"--config.file={config}", "--log.level=error",
                           f"--storage.tsdb.path={exporter.folder}/tsdb",
                           f"--web.listen-address=127.0.0.1:{web_port}"]) as server:
        try:
            scraped = wait_for(devices_up, "a scrape")
        finally:
            server.kill()
    assert scraped == dict.fromkeys(["panel", "engine", "sdi", ODD_NAME], "1")


def test_http_serves_metrics_and_nothing_else(exporter):
    status, kind, body = fetch(exporter.port, "/metrics?x=1")
    assert status == 200 and kind.startswith("text/plain; version=0.0.4")
    assert 'ledctl_device_up{device="panel"} 1\n' in body
    assert fetch(exporter.port, "/metrics", "HEAD") == (200, kind, "")
    assert fetch(exporter.port, "/")[0] == 404
    assert fetch(exporter.port, "/metrics", "POST")[0] in (405, 501)


def test_no_port_is_open_unless_configured(daemon):
    start_board(daemon)
    folder = f"/proc/{daemon.process.pid}"
    with open(f"{folder}/net/tcp") as table:
        listening = {f"socket:[{row[9]}]" for row in map(str.split, table) if row[3] == "0A"}
    held = {os.path.basename(os.path.realpath(f"{folder}/fd/{fd}")) for fd in os.listdir(f"{folder}/fd")}
    assert any(name.startswith("socket:") for name in held) and not held & listening


@pytest.mark.parametrize("start", [b"GET /", b"GET /metrics HTTP/1.1\r\nX: ",
                                   b"GET /metrics HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"])
def test_an_endless_http_request_is_dropped(exporter, start):
    with socket.create_connection(("127.0.0.1", exporter.port), PATIENCE) as client:
        client.sendall(start)
        with pytest.raises(ConnectionError):
            for _ in range(1024):
                client.sendall(b"0" * 65536)
    assert fetch(exporter.port, "/metrics")[0] == 200


def test_idle_http_connections_do_not_keep_a_scraper_out(exporter):
    before = socket_count(exporter)
    with contextlib.ExitStack() as stack:
        for _ in range(100):
            stack.enter_context(socket.create_connection(("127.0.0.1", exporter.port), PATIENCE))
        assert fetch(exporter.port, "/metrics")[0] == 200
        assert socket_count(exporter) <= before + 16


def test_http_waits_out_a_lack_of_descriptors(exporter):
    pid = exporter.process.pid
    with exporter.connect() as client:
        client.call("status")
        before = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, before[1]))
        with socket.create_connection(("127.0.0.1", exporter.port), PATIENCE) as scraper:
            scraper.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
            assert_not_spinning(exporter, client)
            resource.prlimit(pid, resource.RLIMIT_NOFILE, before)
            assert b" 200 " in scraper.recv(100)


def test_changes_are_logged_with_the_uid_and_a_flood_is_counted(daemon):
    start_board(daemon)
    change_often(daemon, 200)
    daemon.stop()
    logged = re.findall(rf"^ledctld: panel: .*\(uid {os.geteuid()}\)$", daemon.log(), re.MULTILINE)
    left_out = sum(map(int, re.findall(r"(\d+) more changes were not logged", daemon.log())))
    assert left_out > 0 and len(logged) + left_out == 200


def test_a_log_that_nobody_reads_stops_nothing(daemon):
    start_board(daemon).stop()
    reader, writer = os.pipe()
    with open(reader, "rb") as log:
        os.write(writer, b"\n" * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
        daemon.process = subprocess.Popen(daemon.command(), stderr=writer)
        os.close(writer)
        wait_for(daemon._is_ready, "the daemon to start")
        daemon.sim("engine", temperature_c=95)
        daemon.wait_alarm("engine", "temperature_warning")
        daemon.process.terminate()
        assert b"temperature_warning" in log.read()
    assert daemon.process.wait(PATIENCE) == 0
    daemon.process = None


def test_the_journal_gets_fields(daemon):
    """In a mount namespace of its own, the daemon finds our socket where the journal's would be."""
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode != 0:
        pytest.skip("needs a private mount namespace")
    script = ('mount -t tmpfs none /run && mkdir -p /run/systemd/journal && '
              'ln -s "$0" /run/systemd/journal/socket && exec "$@"')
    plain = daemon.command()
    daemon.command = lambda: ["unshare", "--mount", "sh", "-c", script, daemon.folder / "journal", *plain]
    daemon.log_file.touch()
    daemon.env = {"JOURNAL_STREAM": f"{daemon.log_file.stat().st_dev}:{daemon.log_file.stat().st_ino}"}

    def entry_with(field):
        while True:
            entry = dict(line.split("=", 1) for line in journal.recv(65536).decode().splitlines())
            if field(entry):
                return entry

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as journal:
        journal.bind(str(daemon.folder / "journal"))
        journal.settimeout(PATIENCE)
        start_board(daemon, ODD_DEVICE).call("off", device=ODD_NAME)
        change = entry_with(lambda entry: "LEDCTL_UID" in entry)
        daemon.sim("engine", temperature_c=95)
        alarm = entry_with(lambda entry: entry.get("LEDCTL_ALARM") == "temperature_warning")
    assert (change["LEDCTL_DEVICE"], change["LEDCTL_UID"]) == (ODD_NAME, str(os.geteuid()))
    assert (alarm["LEDCTL_DEVICE"], alarm["LEDCTL_CHIP"]) == ("engine", "m08889")
    manual = (SOURCE / "docs" / "monitoring.md").read_text()
    assert f"`{change['MESSAGE_ID']}` | A change" in manual
    assert f"`{alarm['MESSAGE_ID']}` | An alarm was raised" in manual
    assert daemon.log() == ""
