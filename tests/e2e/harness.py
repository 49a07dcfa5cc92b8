"""Runs the real daemon and CLI in a scratch folder."""
import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LEDCTL_BUILD", SOURCE / "build")).resolve()
LEDCTLD = BUILD / "daemon" / "ledctld"
LEDCTL = BUILD / "cli" / "ledctl"
PATIENCE = int(os.environ.get("LEDCTL_PATIENCE", 40))


def wait_for(condition, what="the condition", timeout=PATIENCE):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + timeout
    while True:
        value = condition()
        if value:
            return value
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.005)


def ledctl(*args, **options):
    return subprocess.run([LEDCTL, *map(str, args)], capture_output=True, text=True, timeout=PATIENCE,
                          **options)


class RpcError(Exception):
    def __init__(self, error):
        super().__init__(error["message"])
        self.code = error["code"]
        self.message = error["message"]
        self.data = error.get("data", {})
        self.kind = self.data.get("kind")


class Client:
    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(PATIENCE)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.lines = self.socket.makefile("rb")
        self.last_id = 0
        self.replies = {}
        self.notifications = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.lines.close()
        self.socket.close()

    def send(self, method, **params):
        self.last_id += 1
        request = {"jsonrpc": "2.0", "id": self.last_id, "method": method, "params": params}
        self.socket.sendall(json.dumps(request).encode() + b"\n")
        return self.last_id

    def receive(self):
        line = self.lines.readline()
        if not line:
            raise ConnectionError("the daemon closed the connection")
        message = json.loads(line)
        if "id" in message:
            self.replies[message["id"]] = message
        else:
            self.notifications.append(message["params"])

    def result(self, request_id):
        while request_id not in self.replies:
            self.receive()
        reply = self.replies.pop(request_id)
        if "error" in reply:
            raise RpcError(reply["error"])
        return reply["result"]

    def call(self, method, **params):
        return self.result(self.send(method, **params))

    def notification(self):
        while not self.notifications:
            self.receive()
        return self.notifications.pop(0)


class Daemon:
    """One config, its profiles and its state, and the process that serves them."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.config = self.folder / "ledctld.json"
        self.socket = self.folder / "sock"
        self.state_dir = self.folder / "state"
        self.log_file = self.folder / "log"
        self.simulate = True
        self.env = {}
        self.wrapper = []
        self.process = None
        (self.folder / "profiles").mkdir()

    def write_profile(self, name, chip, settings, **more):
        path = self.folder / "profiles" / f"{name}.json"
        path.write_text(json.dumps({"chip": chip, "settings": settings, **more}))
        return path

    def write_config(self, devices, poll_ms=20, **more):
        self.config.write_text(json.dumps({"poll_ms": poll_ms, "devices": devices, **more}))

    def command(self):
        return [LEDCTLD, "-c", self.config, "--socket", self.socket, "--state-dir", self.state_dir,
                *(["--simulate"] if self.simulate else [])]

    def start(self, **options):
        """Returns once every device has had its first try."""
        with open(self.log_file, "ab") as log:
            self.process = subprocess.Popen([*self.wrapper, *self.command()], stderr=log,
                                            env={**os.environ, **self.env}, **options)
        wait_for(self._is_ready, "the daemon to start")
        return self

    def run_once(self, *options):
        """For a run that ends by itself."""
        return subprocess.run([*self.command(), *options], capture_output=True, text=True, timeout=PATIENCE,
                              env={**os.environ, **self.env})

    def signal(self, name):
        self.process.send_signal(signal.Signals[name])

    def _is_ready(self):
        assert self.process.poll() is None, self.log()
        try:
            devices = self.call("status")["devices"]
        except (FileNotFoundError, ConnectionError):
            return False
        return all(device["state"] != "starting" for device in devices.values())

    def stop(self):
        """A sanitizer's finding shows here, as an exit status."""
        process, self.process = self.process, None
        process.send_signal(signal.SIGTERM)
        try:
            assert process.wait(PATIENCE) == 0, self.log()
        finally:
            process.kill()

    def kill(self):
        process, self.process = self.process, None
        process.kill()
        assert process.wait() == -signal.SIGKILL, self.log()
        assert "Sanitizer" not in self.log(), self.log()

    def log(self):
        return self.log_file.read_text(errors="replace")

    def connect(self):
        return Client(self.socket)

    def call(self, method, **params):
        with self.connect() as client:
            return client.call(method, **params)

    def ctl(self, *args, **options):
        return ledctl("-s", self.socket, *args, **options)

    def status(self, device):
        return self.call("status", device=device)["devices"][device]

    def sim(self, device, controls=None, **more):
        """Applies the controls, and returns the simulated chip's facts."""
        return self.call("sim", device=device, controls={**(controls or {}), **more})["devices"][device]

    def events(self, device=None, kind=None):
        return [event for event in self.call("events")["events"]
                if device in (None, event["device"]) and kind in (None, event["type"])]

    def wait_state(self, device, state):
        wait_for(lambda: self.status(device)["state"] == state, f"{device} to be {state}")
        return self.status(device)

    def wait_alarm(self, device, alarm, active=True):
        wait_for(lambda: self.status(device)["alarms"].get(alarm, {}).get("active") is active,
                 f"{alarm} of {device} to be {active}")

    def wait_polls(self, device, count=2):
        goal = self.status(device)["counters"]["polls"] + count
        wait_for(lambda: self.status(device)["counters"]["polls"] >= goal, f"{count} polls of {device}")

    def settle(self, device):
        """Waits for the jobs that an earlier request has led to, if the period is too long to give a poll."""
        def is_quiet():
            before = self.status(device)["counters"]["polls"]
            for _ in range(2):  # A read waits for its turn, and may itself lead to a poll.
                self.call("reg.read", device=device, register=0)
            return self.status(device)["counters"]["polls"] == before

        wait_for(is_quiet, f"{device} to have nothing to do")

    def poll(self, device):
        """One poll, of a device whose period is too long to give any."""
        before = self.status(device)["counters"]["polls"]
        self.signal("SIGUSR1")
        wait_for(lambda: self.status(device)["counters"]["polls"] > before, f"a poll of {device}")
