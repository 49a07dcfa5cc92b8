"""The JSON Schemas and `ledctl validate` must give the same verdicts on names, types and ranges."""
import itertools
import json
import re

import jsonschema
import pytest

from harness import SOURCE, ledctl

CHIPS = ["lds8160", "m08888", "m08889", "m08035", "m08045"]
# validate also knows the rules between keys, which the schemas leave out. These mark its other errors.
FORM_ERROR = re.compile(r"; allowed: |unknown (key|setting)|is a group")


def validator(name):
    schema = json.loads(ledctl("schema", name).stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def errors_of(folder, documents):
    """What validate says of each document, from one run."""
    for number, document in enumerate(documents):
        (folder / str(number)).write_text(json.dumps(document))
    result = json.loads(ledctl("--json", "validate", *range(len(documents)), cwd=folder).stdout)
    return [file["errors"] for file in result.get("data", result)["files"]]


def spellings(name, value):
    """Every way to nest a dotted name."""
    first, *rest = name.split(".")
    for dots in itertools.product(". ", repeat=len(rest)):
        tree = value
        for key in reversed((first + "".join(dot + part for dot, part in zip(dots, rest))).split(" ")):
            tree = {key: tree}
        yield tree


def values_for(setting):
    """Good values, and bad ones."""
    kind = setting["kind"]
    if kind == "flag":
        return [True, False], [1, "maybe", []]
    if kind == "choice":
        return setting["choices"], ["neither", 0, True]
    if kind == "level":
        return setting["choices"], [max(setting["choices"]) + 0.5, "high", True]
    low, high = setting["range"]["min"], setting["range"]["max"]
    if kind == "number":
        return [low, high, (low + high) / 2], [low - 0.001, high + 0.001, "much", True, [low]]
    if kind == "integer":
        return [low, high, float(high)], [low - 1, high + 1, low + 0.5, "much", True]
    least, most = setting["items"]["min"], setting["items"]["max"]
    if kind == "list":
        good = [[low] * least, [high] * most]
        bad = [[low] * (most + 1), [low - 1] * most, [high + 1] * most, [low + 0.5] * most, [True] * most]
        return good, bad + [low] + ([[low] * (least - 1)] if least else [])
    points = [[low + step, 1] for step in range(most + 1)]
    start = points[:max(least, 1) - 1]
    return ([points[:most], start + [[high, 0.001]]],
            [points, start + [[high + 1, 1]], start + [[high, 0]], start + [[high]], start + [[high, 1, 1]],
             [[low - 1, 1]] + start, [low, 1], 1])


def setting_cases(settings):
    for setting in settings:
        name = setting["name"]
        good, bad = values_for(setting)
        yield from (({name: value}, True) for value in good + [None])
        yield from (({name: value}, False) for value in bad + [{}])
        yield from ((tree, True) for tree in spellings(name, good[-1]))
        yield from ((tree, False) for tree in spellings(name, bad[0]))
        yield from ((tree, False) for tree in spellings(name + "x", good[-1]))
    for group in {setting["name"].rpartition(".")[0] for setting in settings} - {""}:
        yield from [({group: {"comment": "why"}}, True), ({group: 1}, False), ({group: None}, False)]


@pytest.mark.parametrize("chip", CHIPS)
def test_every_setting(tmp_path, chip):
    cases = list(setting_cases(json.loads(ledctl("--json", "describe", chip).stdout)["settings"]))
    profiles = [{"chip": chip, "settings": settings} for settings, _ in cases]
    schema = validator(chip)
    for profile, (_, valid), errors in zip(profiles, cases, errors_of(tmp_path, profiles)):
        assert schema.is_valid(profile) == valid, profile
        assert any(FORM_ERROR.search(error) for error in errors) != valid, (profile, errors)


def expect_verdicts(folder, name, good, bad):
    schema = validator(name)
    for index, (document, errors) in enumerate(zip(good + bad, errors_of(folder, good + bad))):
        assert schema.is_valid(document) == (index < len(good)), document
        assert (errors == []) == (index < len(good)), (document, errors)


def test_the_profile_as_a_whole(tmp_path):
    lds = {"chip": "lds8160"}
    shipped = [json.loads(path.read_text()) for path in (SOURCE / "conf" / "profiles").glob("*.json")]
    good = [{"chip": chip} for chip in CHIPS] + shipped + [
        {**lds, "$schema": "x", "description": "y", "comment": ["z"], "settings": None},
        {**lds, "registers": {"0x00": "0x10", "01h": 16, "comment": "why"}},
    ]
    bad = [
        [], {"settings": {}}, {"chip": "lds816"}, {"chip": None}, {**lds, "setings": {}},
        {**lds, "settings": []}, {**lds, "settings": {"ch0.current_ma": 1}},
        {"chip": "m08888", "settings": {"ch0.mix.ch1_ma": 1}}, {**lds, "registers": []},
        {**lds, "registers": {"00": 16}}, {**lds, "registers": {"0x00": "10"}},
        {**lds, "registers": {"0x00": 256}},
    ]
    expect_verdicts(tmp_path, "profile", good, bad)


GPIO_VALUES = (
    ["gpiochip0:17", "LED_ALARM", {"line": "A"}, {"line": "A", "active": "low", "bias": "pull_up"}, None],
    ["", 17, [], {}, {"active": "low"}, {"line": "A", "active": 0}, {"line": "A", "bias": "up"},
     {"line": "A", "edge": "both"}])
DEVICE_VALUES = {
    "i2c": ([0, "/dev/i2c-1", "SMBus stub driver"], [-1, 1.5, "", True, None]),
    "address": (["0x4d", "0x4D", "4Dh", 77], ["77", "4d", "0x9a", "0x11", 77.5, True, None]),
    "poll_ms": ([10, 3600000, 20.0, None], [9, 3600001, 10.5, True]),
    "profile": (["m08888"], ["", 1]),
    "limits.max_current_ma": ([0, 1200.5], [-1, "much", {}]),
    "limits.warn_c": ([-60, 200], [-61, 201, True]),
    "limits.trip_c": ([-60, 200], [-61, 201, []]),
    "limits.trip": ([], [90]),
    "limits": ([{}, {"comment": "none yet"}], [1200, None]),
    "temperature_source": (["/sys/class/hwmon/hwmon0/temp1_input", "hwmon:cpu/temp1"], ["", 25]),
    "temperature_offset_c": ([-100, 100], [-101, 101]),
    "temperature_range_c": ([[-273, 1000], None], [[-274, 0], [0, 1001], [0], [0, 1, 2], [0, True], 90]),
    "temperature_max_age_s": ([None], [0, 604801, True]),
    "frame_ms": ([1, 1000], [0, 1001, 16.5]),
    "alarm_gpio": GPIO_VALUES,
    "enable_gpio": GPIO_VALUES,
    "inhibit_gpio": GPIO_VALUES,
    "inhibit_gpio.line": (["DOOR"], ["", 17]),
    "enable_delay_ms": ([None], [-1, 10001, 0.5]),
    "on_reset": (["restore", "off"], ["keep", False]),
    "on_exit": (["keep", "off"], ["dark", False]),
    "identify": ([True, False], [0]),
    "verify": ([True, False], ["never"]),
    "allow_raw_writes": ([True, False], [1]),
    "spi": ([None], ["/dev/spidev0.0"]),
    "spi_hz": ([None], [1000000]),
    "chip": (["m08888"], ["m0888", None]),
    "comment": (["text", ["lines"]], []),
    "adress": ([], ["0x4d"]),
}
TOP_VALUES = {
    "poll_ms": ([10, 3600000], [9, 3600001, "often"]),
    "profile_dir": (["/etc/ledctl/profiles"], ["", 1]),
    "metrics.listen": (["127.0.0.1:9788"], [9788, ""]),
    "metrics.port": ([], [9788]),
    "devices": ([{"comment": "none yet"}], [[], None, {"d": 1}, {"d": {}}]),
    "$schema": (["config.schema.json"], []),
    "pollms": ([], [250]),
}


def test_the_config(tmp_path):
    (tmp_path / "profiles").mkdir()
    for chip in CHIPS:
        (tmp_path / "profiles" / f"{chip}.json").write_text(json.dumps({"chip": chip}))
    engine = {"chip": "m08888", "i2c": 1, "address": "0x4c", "profile": "m08888"}
    spi = {"spi": "/dev/spidev0.0"}
    sdi = {"chip": "m08045", "profile": "m08045", **spi}
    # Pairs of the good and the bad.
    devices = ([sdi, {**sdi, "spi_hz": 40000000}, {"chip": "m08888", "spi_hz": 3400000, **spi},
                {**sdi, "enable_gpio": "VDD", "enable_delay_ms": 0},
                {**engine, "profile": None, "limits.max_current_ma": 300},
                {**engine, "temperature_source": "/run/t", "temperature_max_age_s": 0.1}],
               [{**sdi, "spi_hz": 999}, {"chip": "m08888", "spi_hz": 3400001, **spi},
                {"chip": "m08889", **spi}, {**sdi, "address": "0x20"}, {"chip": "m08045"},
                {**sdi, "limits": {"max_current_ma": 1}}, {**sdi, "limits.max_current_ma": 1},
                {**sdi, "frame_ms": 20}, {**sdi, "on_reset": "off"}, {**sdi, "inhibit_gpio": "A"},
                {**sdi, "inhibit_gpio": {"line": "A"}}, {**sdi, "inhibit_gpio.line": "A"}])
    names = (["a b", "Zürich/1", "x" * 127], ["", "-n", "a\tb", "x" * 128])

    def configs(side):
        every = devices[side] + [{**engine, **tree} for key, values in DEVICE_VALUES.items()
                                 for value in values[side] for tree in spellings(key, value)]
        return ([{"devices": {"d": device}} for device in every]
                + [{"devices": {name: engine}} for name in names[side]]
                + [{"devices": {}, **tree} for key, values in TOP_VALUES.items()
                   for value in values[side] for tree in spellings(key, value)])

    expect_verdicts(tmp_path, "config", configs(0), configs(1) + [{"poll_ms": 250}])


@pytest.mark.parametrize("chip, addresses", [
    ("lds8160", {0x11, 0x15, 0x51, 0x55}), ("m08888", set(range(0x4c, 0x50))), ("m08889", {0x4d})])
def test_every_address(tmp_path, chip, addresses):
    def configs(numbers):
        return [{"devices": {"d": {"chip": chip, "i2c": 1, "address": f"0x{n:02x}"}}} for n in numbers]

    expect_verdicts(tmp_path, "config", configs(addresses), configs(set(range(128)) - addresses))
