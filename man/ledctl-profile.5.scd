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
	Required. The chip that the profile is for. It cannot be applied to any other.

*description*
	Text that *ledctl profiles* shows.

*settings*
	The settings, each under its name. *ledctl describe* _chip_ lists them, and so
	does the chip's manual page.

*registers*
	Whole registers, as in *{"0x09": "0x26"}*, laid over the settings. The device
	needs *allow_raw_writes*, and its limits still apply. Write hex as "0x26" or
	"26h"; "26" could be hex or decimal, and is refused.

# SETTINGS

A setting's name is a path with dots, such as *ch0.current_ma*. In a file you
can write it with the dots, as nested objects, or as a mix of both. Results
always use the dots. The name of a number ends in its unit.

A setting that the profile leaves out, or gives as null, takes its default. It
does not keep the value of an earlier profile. By default every LED or laser
current is zero and monitoring is on. Some defaults depend on other settings,
and are worked out again at every change.

A quantity is rounded to the nearest step that the chip can make, or to the step
below if the nearest would exceed a limit. The result reports the rounded value.
A value that is out of range is an error, and is never clamped. After any error
nothing is written.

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

A value in another unit is converted, such as A to mA. A unit that does not fit
the setting, such as volts for a current, is refused. A curve is a list of
points [°C, value] with rising temperatures.

# BRIGHTNESS AND DERATING

*brightness_percent*
	Dims all outputs of a light together. The currents, duties and targets in a
	profile are those at full brightness, and the limits apply to them. A laser's
	light is not proportional to its current, so the colour shifts as it is
	dimmed, unless a photodiode regulates the light.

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

Profiles and configs are JSON. A file may have up to 1 MiB, 32 levels of nesting
and 100,000 values, of which 20,000 may be objects and lists. *$schema*,
*description* and *comment* are ignored in any object. Any other unknown key is
an error, and the message suggests a valid key if one is close.

These variations are all accepted:

- UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; other bytes are
  read as Windows-1252, with a warning where they look like another code page;
- LF, CRLF or CR line ends;
- comments (*//*, *#* or */\* \*/*) and trailing commas;
- any letter case in a key, a chip's name or a choice, though not in a path or a
  profile's name;
- a number in quotes, and 20.0 for 20;
- hex without quotes, as in 0x4D or 4Dh.

These are ambiguous, so they are refused. The message names the file, the line
and the cause:

- a key that is given twice, even if the two differ in nesting or letter case;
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
