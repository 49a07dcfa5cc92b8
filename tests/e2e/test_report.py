"""ledctl report"""
import json
import os
import subprocess

from cli_support import silent_listener, start_board


def report(daemon, *args):
    done = daemon.ctl("report", *args, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    assert done.stderr.count("the report lacks") == len(document["missing"])
    return document


def missing(document):
    return [(part["part"], part.get("device")) for part in document["missing"]]


def test_it_holds_the_whole_board_and_changes_nothing(daemon):
    start_board(daemon).call("set", device="panel", settings={"a.current_ma": 12.5})
    daemon.sim("panel", clear=None)
    document = report(daemon, "--config", daemon.config)
    assert document["missing"] == []
    versions = document["versions"]
    assert versions["ledctl"] == versions["ledctld"] == daemon.call("status")["version"]
    assert versions["kernel"] == os.uname().release
    assert document["config"] == {"path": str(daemon.config), "text": daemon.config.read_text()}
    assert set(document["devices"]) == set(document["status"]["devices"]) == {"panel", "engine", "sdi"}
    panel = document["devices"]["panel"]
    assert panel["settings"]["a.current_ma"] == 12.5 and "selftest" not in panel
    assert {"register": 0, "value": 100, "name": "a_current"} in panel["registers"]
    assert ("panel", "set") in [(event["device"], event["name"]) for event in document["events"]]
    assert daemon.sim("panel")["writes"] == 0


def test_it_keeps_the_latest_events(daemon):
    with start_board(daemon).connect() as client:
        for step in range(210):
            client.call("set", device="panel", settings={"a.current_ma": 1 + step % 2})
    events = report(daemon)["events"]
    assert events == daemon.events()[-200:]


def test_a_chip_that_is_gone_costs_only_its_registers(daemon):
    start_board(daemon).sim("engine", unplug=None)
    daemon.wait_state("engine", "absent")
    document = report(daemon, "-c", daemon.config)
    assert missing(document) == [("registers", "engine")]
    assert document["devices"]["engine"]["settings"] and document["devices"]["sdi"]["registers"]


def test_without_a_daemon_it_still_has_versions_and_a_broken_config(daemon):
    daemon.config.write_text('{"devices": ')
    document = report(daemon, "-c", daemon.config)
    assert missing(document) == [("status", None), ("events", None)]
    assert "no daemon at" in document["missing"][0]["reason"]
    assert document["config"]["text"] == '{"devices": '
    assert document["versions"]["ledctl"] and document["versions"]["ledctld"] is None


def test_a_daemon_that_does_not_answer_and_a_missing_config(daemon):
    with silent_listener(daemon.socket):
        document = report(daemon, "--timeout", "0.1", "-c", daemon.config)
    assert missing(document) == [("status", None), ("config", None), ("events", None)]
    assert "did not answer" in document["missing"][0]["reason"]
