ledctl-profile(5)

# NAME

ledctl-profile - what a chip should do

# SYNOPSIS

_/etc/ledctl/profiles/NAME.json_

# DESCRIPTION

A profile gives one chip's settings in physical units. A device in
*ledctld.json*(5) names the profile that it starts with, and *ledctl apply*
changes to another.

```
{
  "$schema": "/usr/share/ledctl/profile.schema.json",
  "chip": "m08889",
  "description": "Cinema white point",
  "settings": {
    "ch0": { "current_ma": 900 },
    "ch1": { "current_ma": 1100 },
    "ch2.current_ma": 450
  }
}
```

*chip*
	Required. A profile is refused for any other chip.

*description*
	Text that *ledctl profiles* shows.

*settings*
	By name, as in the chip's page (see below) or *ledctl describe* _chip_.

*registers*
	Whole registers, as in *{"0x09": "0x26"}*, laid over the settings. The device
	needs *allow_raw_writes*, and its limits still bind. Write hex as "0x26" or
	"26h"; "26" could be hex or decimal, and is refused.

# SETTINGS

A name is a dotted path. A file may nest it, use the dots, or mix the two;
results use the dots. A number's unit ends its name, as in *current_ma*.

A profile is complete: what it omits, or gives as null, takes the default,
whatever was applied before. By default every LED or laser current is zero and
monitoring is on. A default that follows other settings is worked out again at
every change.

A quantity rounds to the chip's nearest step, or downward where that would
exceed a limit, and the result reports what was reached. A value out of range is an
error and is never clamped. After any error nothing is written.

Each kind of value has a JSON form. It may also be text, in a file or after
*ledctl set* _device_ _key_=.

[[ *Kind*
:[ *JSON*
:[ *As text*
|  number
:  20, 20.0
:  20, 20mA, 0.02A, 50%, 85°C, 85C, 1.5ms
|  flag
:  true, false
:  on, off, true, false, yes, no
|  choice
:  "chip"
:  chip
|  list
:  [0, 1]
:  [0,1] or 0,1
|  curve
:  [[25, 1], [85, 0.8]]
:  the same, or 25:1,85:0.8
|  not given
:  null
:  null

A unit is converted to the setting's own; one of another quantity is refused. A
curve is a list of points [°C, value] with rising temperatures.

# BRIGHTNESS AND DERATING

*brightness_percent*
	Dims all outputs of a light together. The currents, duties and targets in a
	profile are those at full brightness, and the limits apply to them. In open
	loop a laser's light is not proportional to its current, so its colour
	shifts as it is dimmed.

*keep_mix*
	LDS8160. If true, dimming scales each bank's own duty, so that the colour
	holds. If false, it uses the chip's global dimming register. The default is
	true under host compensation, and otherwise false.

*derate.from_c*, *derate.to_c*, *derate.to_percent*
	The light falls in a straight line between the two temperatures, and stays
	at *to_percent* above them. On an M08888 or M08889 the daemon does this. It
	needs the chip's sensor or a *temperature_source*, and uses *to_percent*
	while neither gives a temperature.

# FILE FORMAT

Profiles and configs are JSON, of up to 1 MiB and 32 levels. *$schema*,
*description* and *comment* are ignored in any object. Any other unknown key is
an error, which names the nearest valid one.

These read the same as the plain form:

- UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; other bytes are
  read as Windows-1252, with a warning where they look like another code page;
- LF, CRLF or CR line ends;
- comments (*//*, *#* or */\* \*/*) and trailing commas;
- any letter case in a key, a chip's name or a choice, though not in a path or a
  profile's name;
- a number in quotes, and 20.0 for 20;
- hex without quotes, as in 0x4D or 4Dh.

These are ambiguous, and are refused with file, line and cause:

- a key given twice, also by nesting, dots or letter case;
- a decimal comma, or a number with a leading zero;
- NaN, an infinity, or an integer beyond 64 bits;
- text after the end, or a file that is cut off.

*ledctl validate* lists all of a file's errors in one go, up to 200. It stops
early only where the syntax leaves no way to read on.

# FILES

_/usr/share/ledctl/profile.schema.json_, _/usr/share/ledctl/CHIP.schema.json_
	JSON Schemas, with which an editor completes and checks a profile. They know
	names, types and ranges in the JSON form. Only *ledctl validate* knows the
	rules between settings.

# SEE ALSO

*ledctl*(1), *ledctld.json*(5), *ledctl-lds8160*(7), *ledctl-m08888*(7),
*ledctl-m08889*(7), *ledctl-m08035*(7), *ledctl-m08045*(7)
