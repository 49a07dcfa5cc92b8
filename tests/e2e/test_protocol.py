"""JSON-RPC 2.0 as specified, and the rules of the socket."""
import json
import os
import socket
import stat
import subprocess
import tempfile

import jsonschema
import pytest

from harness import LEDCTLD, PATIENCE, SOURCE, Daemon, RpcError
from wire import Wire, assert_refusal, encode, exchange, notification, request, start_board


@pytest.fixture(scope="module")
def board():
    """Shared by the tests that leave it as they found it."""
    with tempfile.TemporaryDirectory(prefix="ledctl-") as folder:
        daemon = start_board(Daemon(folder))
        yield daemon
        daemon.stop()


@pytest.mark.parametrize("spelling", [
    "0", "-0", "-7", "1.50", "1E2", "1e999", "123456789012345678901234567890", "null", '""', '"7"',
    r'"a\"b\\\u00e9\/\u0000"', '"é"'])
@pytest.mark.parametrize("form", ["%s", "[ %s ]"])
def test_ids_come_back_as_they_were_spelt(board, spelling, form):
    call = '{"params": {"device": "panel", "keys": ["standby"]}, "id" : %s ,"jsonrpc":"2.0","method":"get"}'
    with Wire(board) as wire:
        wire.put((form % (call % spelling)).encode())
        assert f'"id":{spelling},"result":' in wire.lines.readline().decode()


def test_only_the_requests_own_id_counts(board):
    escaped = rb'{"jsonrpc":"2.0","method":"get","params":{"id":1},"\u0069d":2}'
    nested_only = notification("get", id=3)
    assert [reply["id"] for reply in exchange(board, escaped, nested_only)] == [2]


@pytest.mark.parametrize("line", [
    b'{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]', b"status", b"\xff\xfe\x00", b"[", b"[,]",
    b"[1,]", b"[1 2]", b"[1]]", b"[] x", b"[1}", b"{} {}", b"{'id': 1}", b'{"id": 01}', b'{"id": NaN}',
    b'{"id": 1e}', b'{"id": 1, "id": 2}', b'{"id": 1,}', b"{} // why", b'\xef\xbb\xbf{"id": 1}',
    b'{"id": "\xc0\x80"}', b'{"id": 1}\x00', b'["a'])
def test_what_is_not_strict_json_is_a_parse_error(board, line):
    refusal, answer = exchange(board, line, request("status", 2))
    assert (refusal["id"], refusal["error"]["code"]) == (None, -32700)
    assert answer["id"] == 2 and "result" in answer


@pytest.mark.parametrize("message, reply_id", [
    ({"foo": "boo"}, None), (1, None), (None, None), ("status", None), ([], None),
    ({"jsonrpc": "2.0", "method": 1, "params": "bar"}, None),
    ({"id": 4, "method": "status"}, 4),
    ({**request("status"), "jsonrpc": 2.0}, 1),
    ({**request("status"), "params": None}, 1),
    ({"jsonrpc": "2.0", "id": 1, "method": "off", "parms": {"device": "panel"}}, 1),
    (request("status\0x"), 1), (request("status", True), None), (request("status", [1]), None)])
def test_invalid_requests(board, message, reply_id):
    [reply] = exchange(board, message)
    assert set(reply) == {"jsonrpc", "id", "error"}
    assert (reply["jsonrpc"], reply["id"], reply["error"]["code"]) == ("2.0", reply_id, -32600)


@pytest.mark.parametrize("message, code, words", [
    (request("stauts"), -32601, 'did you mean "status"'),
    (request("rpc.other"), -32601, "unknown method"),
    (request("set", device="panel", settings={}, dryrun=True), -32602, 'did you mean "dry_run"'),
    (request("metrics", device="panel"), -32602, "takes none"),
    (request("get"), -32602, 'missing parameter "device"'),
    (request("get", device=None), -32602, 'missing parameter "device"'),
    (request("get", device=7), -32602, "a string"),
    (request("get", device="panel\0x"), -32602, "NUL"),
    (request("get", device="panel", keys=["standby", 1]), -32602, "array of strings"),
    (request("revert", device="panel", dry_run="false"), -32602, "true or false"),
    (request("events", since=-1), -32602, "whole number"),
    (request("events", since=1.5), -32602, "whole number"),
    ({**request("status"), "params": ["panel"]}, -32602, "by name")])
def test_bad_methods_and_parameters_are_named(board, message, code, words):
    [reply] = exchange(board, message)
    assert (reply["id"], reply["error"]["code"]) == (1, code)
    assert_refusal(reply, "invalid", words)


def test_ways_to_give_no_parameters(board):
    bare = {"jsonrpc": "2.0", "id": 1, "method": "status"}
    replies = exchange(board, bare, {**bare, "params": []}, {**bare, "params": {}},
                       request("status", device=None))
    assert [list(reply["result"]["devices"]) for reply in replies] == [["panel", "engine", "sdi"]] * 4


def test_an_error_lists_every_cause(board):
    with pytest.raises(RpcError) as caught:
        board.call("set", device="panel", settings={"a.curent_ma": 1, "b.current_ma": 99})
    assert (caught.value.code, caught.value.data["key"]) == (-32602, "a.curent_ma")
    assert len(caught.value.data["errors"]) == 2
    assert caught.value.message.splitlines() == caught.value.data["errors"]


def test_notifications_act_and_get_no_reply(daemon):
    start_board(daemon)
    assert exchange(daemon, notification("nothing"), notification("get"), b"", b" \r",
                    [notification("status"), notification("off", device="panel")]) == []
    assert daemon.status("panel")["output"] == "off"


def test_a_batch_answers_each_element_in_one_line(board):
    [replies] = exchange(board, [request("reg.read", "slow", device="panel", register=0),
                                 notification("status"), 1, request("nothing", 5), [],
                                 request("status", 9, device="nobody")])
    outcomes = sorted((str(reply["id"]), reply.get("error", {}).get("code", 0)) for reply in replies)
    assert outcomes == [("5", -32601), ("9", -32006), ("None", -32600), ("None", -32600), ("slow", 0)]


def test_nothing_of_an_unparsable_batch_runs(board):
    [reply] = exchange(board, b"[" + json.dumps(request("off")).encode() + b', {"jsonrpc": "2.0", "method"}]')
    assert (reply["id"], reply["error"]["code"]) == (None, -32700)
    assert board.status("panel")["output"] == "on"


def test_lines_may_arrive_in_any_pieces(board):
    with Wire(board) as wire:
        for byte in '{"jsonrpc":"2.0","id":"é","method":"status"}\r\n'.encode():
            wire.sendall(bytes([byte]))
        assert wire.get()["id"] == "é"


def test_socat_gets_its_answer_even_without_a_newline(board):
    line = json.dumps(request("reg.read", device="panel", register="0x00"))
    done = subprocess.run(["socat", "-t", str(PATIENCE), "-", f"UNIX-CONNECT:{board.socket}"], input=line,
                          capture_output=True, text=True, timeout=PATIENCE, check=True)
    assert json.loads(done.stdout)["result"]["value"] == 160  # 20 mA in steps of 0.125 mA


def test_results_match_the_schemas_that_the_daemon_gives(daemon):
    start_board(daemon)
    panel = {"device": "panel"}
    examples = {
        "status": {}, "get": panel, "export": panel, "profiles": {}, "events": {"since": 0}, "history": panel,
        "set": {**panel, "settings": {"a.current_ma": 5}}, "apply": {**panel, "profile": "day"},
        "revert": panel, "off": panel, "on": panel, "reset": panel, "calibrate": panel, "diagnose": panel,
        "reload": {}, "reg.read": {**panel, "register": 0}, "reg.dump": panel,
        "reg.write": {**panel, "register": "0x00", "value": 8},
        "subscribe": {}, "trace": panel, "metrics": {}, "sim": {}, "rpc.discover": {},
        "adjust": {**panel, "by": {"a.current_ma": -1}, "fade_ms": 100}, "selftest": panel, "config": {},
        "suspend": {}, "resume": {},
    }
    document = daemon.call("rpc.discover")
    assert document["openrpc"].startswith("1.") and {"title", "version"} <= set(document["info"])
    assert sorted(method["name"] for method in document["methods"]) == sorted(examples)
    for method in document["methods"]:
        given = examples[method["name"]]
        assert method["summary"] and method["paramStructure"] == "by-name"
        required = [param["required"] for param in method["params"]]
        assert required == sorted(required, reverse=True), "OpenRPC wants optional parameters last"
        for param in method["params"]:
            assert param["description"] and (param["name"] in given or not param["required"])
            if param["name"] in given:
                jsonschema.validate(given[param["name"]], param["schema"])
        assert method["result"]["schema"]["type"] == "object"
        jsonschema.validate(daemon.call(method["name"], **given), method["result"]["schema"])


def test_the_manual_has_every_method_and_parameter(board):
    manual = (SOURCE / "man" / "ledctl-protocol.7.scd").read_text().replace("\\_", "_").splitlines()
    for method in board.call("rpc.discover")["methods"]:
        params = ", ".join(param["name"] + ("" if param["required"] else "?") for param in method["params"])
        assert f"*{method['name']}* {{{params}}}" in manual


def test_a_later_off_overtakes_on_the_same_connection(daemon):
    start_board(daemon)
    daemon.call("off", device="panel")
    daemon.sim("panel", stuck=True)
    with Wire(daemon) as wire:
        wire.put(request("reg.dump", "ahead", device="panel"), request("on", "on", device="panel"),
                 request("off", "off", device="panel"),
                 request("sim", device="panel", controls={"stuck": False}))
        replies = {reply["id"]: reply for reply in (wire.get() for _ in range(4))}
    assert replies["on"]["error"]["data"]["kind"] == "busy"
    assert daemon.status("panel")["output"] == "off"


def test_events_follow_the_answer_of_a_batch_that_subscribes(daemon):
    start_board(daemon)
    with Wire(daemon) as wire:
        replies = wire.ask([request("subscribe", 1, device="panel"), request("off", 2, device="panel"),
                            request("reg.dump", 3, device="panel")])
        assert sorted(reply["id"] for reply in replies) == [1, 2, 3]
        assert wire.get()["params"]["name"] == "off"


def test_a_half_closed_subscriber_goes_on_receiving(daemon):
    start_board(daemon)
    with Wire(daemon) as wire:
        wire.sendall(encode(request("subscribe", device="panel")))
        wire.shutdown(socket.SHUT_WR)
        assert "result" in wire.get()
        daemon.wait_polls("panel")
        daemon.call("off", device="panel")
        assert wire.get()["params"]["name"] == "off"


def run_second(daemon, socket_path, state_dir):
    command = [LEDCTLD, "--simulate", "-c", daemon.config, "--socket", socket_path, "--state-dir", state_dir]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode > 0
    return done.stderr


@pytest.mark.parametrize("shared", ["socket", "state"])
def test_a_second_daemon_is_refused_and_disturbs_nothing(daemon, shared):
    def identity():
        return daemon.call("status")["run"], daemon.socket.stat().st_ino, daemon.sim("panel")["registers"]

    start_board(daemon).call("set", device="panel", settings={"a.current_ma": 5})
    before = identity()
    if shared == "socket":
        assert str(daemon.socket) in run_second(daemon, daemon.socket, daemon.folder / "other")
    else:
        assert str(daemon.state_dir) in run_second(daemon, daemon.folder / "other", daemon.state_dir)
        assert not (daemon.folder / "other").exists()
    assert identity() == before


def test_a_socket_that_another_program_serves_is_left_alone(daemon):
    daemon.write_config({})
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(daemon.socket))
        other.listen()
        inode = daemon.socket.stat().st_ino
        assert "already running" in run_second(daemon, daemon.socket, daemon.state_dir)
        assert daemon.socket.stat().st_ino == inode


def test_bad_socket_paths_are_refused(daemon):
    daemon.write_config({})
    assert "107" in run_second(daemon, daemon.folder / ("x" * 108), daemon.state_dir)
    assert "not a socket" in run_second(daemon, daemon.config, daemon.state_dir)
    assert json.loads(daemon.config.read_text())["devices"] == {}


def test_a_socket_left_by_a_crash_is_no_obstacle_and_a_clean_stop_leaves_none(daemon):
    daemon.socket = daemon.folder / "new" / "folder" / "sock"
    start_board(daemon, start_options={"umask": 0o077})
    assert stat.S_IMODE(daemon.socket.stat().st_mode) == 0o666
    assert stat.S_IMODE(daemon.socket.parent.stat().st_mode) == 0o755
    daemon.kill()
    assert daemon.socket.exists()
    daemon.start().stop()
    assert os.listdir(daemon.socket.parent) == []
