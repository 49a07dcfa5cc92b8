ledctl(1)

# NAME

ledctl - control LED drivers, laser drivers and SDI reclockers

# SYNOPSIS

*ledctl* [*-s* _socket_] [*--json*] _verb_ [_argument_...]

# DESCRIPTION

*ledctl* looks at and changes the devices that *ledctld*(8) keeps. _dev_ is a
device's name in the daemon's config. Any local user may use the verbs for
looking. Those for changing and bring-up need root, the daemon's own user or
the group *ledctl*.

The package ledmon has another program of this name, /usr/sbin/ledctl, which
root's PATH finds first. Where both are installed, run this one by its full
path.

# OPTIONS

Options may stand anywhere on the line, and *--* ends them.

*-s*, *--socket* _path_
	The daemon's socket. The default is *$LEDCTL_SOCKET*, or else
	/run/ledctl/ledctl.sock.

*-t*, *--timeout* _seconds_
	How long to wait for the daemon in all; 10 by default. A change that timed
	out may still take effect.

*--json*
	Print the result or the error as JSON on standard output, and nothing else.
	See *OUTPUT*.

*-n*, *--dry-run*
	For *set*, *apply*, *revert* and *reg write*: show the changes and the
	register writes in their order, and make none.

*-h*, *--help*
	Show the verbs, or after a verb its options and examples.

*-V*, *--version*
	Show the version.

# VERBS FOR LOOKING

These are answered from the daemon's memory, and cause no bus traffic.

*status* [_dev_]
	Lists every device with its state, output, profile, temperature and active
	alarms, and the reason for each that is not *ok*. A number after the
	profile (*+2*) counts the overrides on top of it. *(unnamed)* stands for a
	profile from a file or a chip taken over as it was found, and *(watching)*
	for a chip that the daemon leaves alone. With _dev_ it shows that device's
	limits, counters, overrides, readings and every watched alarm. A reading
	that is not current shows as *-*. The first line says if the chips are
	simulated.

*get* _dev_ [_key_...]
	Shows the wanted settings as rounded to the chip's steps, whatever *off* or
	compensation do at present. For one _key_ it prints the bare value, in a
	form that *set* takes.

*export* _dev_
	Prints a profile that reproduces the device, overrides included. Of a chip
	that is only watched, *get* and *export* can be 30 s behind another program's
	writes; *reg dump* brings them up to date. If that chip has not been set up,
	applying the profile also writes its start-up values.

*profiles*
	Lists the profiles in the daemon's folder, with the error of each broken
	one.

*watch* [_dev_] [*-c*|*--count* _n_]
	Prints events as they happen: alarms, state changes, changed settings and
	repairs. It ends with status 0 on SIGINT or SIGTERM, after _n_ events, or
	when its reader has gone; and with 3 if the daemon goes away.

*events* [_dev_] [*--since* _seq_] [*--run* _run_]
	Lists the recent events, or those after sequence number _seq_. The numbers
	start again with each run of the daemon, so a script passes the *run* of
	its last answer too, and learns from *missed* whether it has lost any.

*history* _dev_ [_reading_...] [*--csv*]
	Plots the recent readings, one plot for each unit, and lists the latest
	changes of those that have none. *--csv* prints every sample instead, with
	the time in Unix seconds and an empty field for a missing value.

*metrics*
	Prints the metrics in Prometheus's text format.

*check* [_dev_]
	Acts as a plugin for Nagios, Icinga and their kin. See *MONITORING PLUGIN*.

# VERBS FOR CHANGING

Each returns once the chip has been written and read back. The daemon keeps the
change across restarts.

*set* _dev_ _key_=_value_...
	Overrides settings of the profile: all of them, or none. A _value_ is a
	number with or without a unit (*20*, *20mA*, *0.02A*), a word, *true* or
	*false*, or a list (*0,1*). *null* removes the override. An empty value, or
	a key given twice, is refused. *describe* lists a chip's keys.

*apply* _dev_ _name_|_file_
	Gives the device a whole profile, and drops its overrides. A word that has
	a slash or ends in *.json* is a file, which *ledctl* reads, and *-* is
	standard input. Any other word names one of the daemon's profiles.

*revert* _dev_
	Goes back to the config's profile, without overrides.

*off* [_dev_]
	Holds a device's outputs off until *on*; nothing else lifts it, not even a
	restart. Without _dev_ it means every light, and no reclocker. If a chip
	cannot be reached it fails, but the daemon remembers the *off*.

*on* _dev_
	Lifts an *off* or a trip. It fails while the device is too hot.

*reload*
	Has the daemon read its config and profiles again, and tells which devices
	were added, removed or changed. A config with errors is refused, and the
	old one stays in force.

# VERBS FOR BRING-UP

*reset* _dev_ [*--soft*]
	Resets the chip, or uses its soft reset, and restores the wanted settings.
	The output is interrupted meanwhile. A chip without a profile stays at its
	power-up values.

*calibrate* _dev_
	Runs the chip's calibration.

*diagnose* _dev_
	Runs the chip's test for open and shorted outputs, and lists the faults.
	The exit status is 0 if the test ran, whatever it found.

*trace* _dev_ [*-w*|*--writes*] [*-c*|*--count* _n_]
	Prints each bus transfer with its time, operation, register, value and
	register name. *--writes* leaves out the reads. It ends as *watch* does.

*reg read* _dev_ _register_
	Prints a register's value. A register goes by its name or its address.
	Addresses and values are written as *0x4d* or *4Dh*; two bare digits are
	ambiguous, and refused.

*reg write* _dev_ _register_ _value_
	Overrides a register, if the config has *allow_raw_writes*. Limits and
	*off* still bind. The _value_ *null* removes the override.

*reg dump* _dev_ [*--names*]
	Prints the registers in the layout of *i2cdump*(8), which *import* reads.
	An undocumented one is not read, and shows as XX. *--names* prints a list
	with the registers' names instead.

*sim* [_dev_] [_key_=_value_|_action_]...
	With a daemon that runs with *--simulate*: sets conditions and injects
	faults, such as *temperature_c=90*, *a1=open*, *power_cycle* or *unplug*.
	Without _dev_, each goes to every chip that has it. Without any, it shows
	what could be measured on the board. An unknown control is refused with a
	list of the valid ones.

# VERBS THAT NEED NO DAEMON

*validate* _file_...
	Checks configs (*ledctld.json*(5)) and profiles (*ledctl-profile*(5)), which
	it tells apart by their keys, and lists every error and warning. A config's
	profiles are checked too, against each device's limits; a profile alone is
	held only to its chip's rules. A _file_ may be a pipe, or _/dev/stdin_. The
	exit status is 2 if any file has an error.

	With *--json* the result is *files*: for each its *file*, *type* (config or
	profile), *chip*, *valid*, *errors* and *warnings*. After an error, that list
	is in the error object's *data*.

*describe* [_chip_ [_key_...]]
	Shows a chip's settings with their ranges and defaults, its readings and its
	alarms. A _key_ picks one setting, or a group such as *ch0*. Without a _chip_
	it lists the chips.

	With *--json* each of *settings* has *name*, *kind* (flag, choice, level,
	integer, number, list or curve), *unit*, *range*, *step*, *items*, *choices*,
	*allowed*, *default*, *default_text*, *help* and *registers*. What does not
	apply is null, as is a default that follows other settings. Beside *settings*
	are *addresses*, *spi_max_hz*, *readings*, *alarms* and *registers*.

*schema* [*config*|*profile*|_chip_]
	Prints the JSON Schema of the config, of a profile for any chip (the
	default), or of a profile for one chip. The same schemas are installed as
	_/usr/share/ledctl/NAME.schema.json_.

*lut* _file_ [*--svg* _plot_]
	Shows what an LDS8160 profile does over temperature, at its own
	brightness. For each bank in use and each 5 °C up to *shutdown_c* it lists
	the table's delta, the PWM code, the duty, the average current, the wanted
	and the reached light as shares of the light at 25 °C, and the error. Then
	come the bytes of registers 0x4a, 0x4b and 0x50 to 0x7f, and plots of light
	and current. A bank with a given *lut* has no wanted light, and its light
	is taken to follow its current.

	*--svg* also writes the plots to a file; with *-* they go to standard
	output in place of the listing. With *--json* the result is
	*{compensation, shutdown_c, double_step_from_c, banks, registers,
	warnings}*. *banks* holds 32 points for each of *a*, *b* and *c*:
	*{temperature_c, delta, code, duty_percent, average_ma, wanted_percent,
	reached_percent, error_percent, shut_down}*, with null for what cannot be
	known.

*balance* [_file_] *--intensity* _r_:_g_:_b_ [_option_...]
	Prints an LDS8160 profile that mixes red (bank c), green (b) and blue (a)
	in a wanted ratio. *--intensity* gives each colour's luminous intensity,
	all at the same current. With _file_, that profile gets the new currents,
	duties and description, and keeps its other settings.

	*--ratio* _r_:_g_:_b_
		The wanted intensities. Default 3:7:1, which is white.

	*--current* _mA_
		The average current at 25 °C of the colour that needs the most.
		Default 15.

	*--headroom* _factor_ | _r_:_g_:_b_
		How far compensation must be able to raise the duty. Default: what
		the curves in _file_ need; 1.2 without a file, or for a given *lut*.

	*--method* *duty* | *current*
		With *duty*, the default, all banks get one current and their duties
		set the mix. With *current* they get one duty and their currents set
		the mix, which then holds at any brightness.

	With *--json* the result is *{profile, average_ma: {red, green, blue},
	warnings}*, with the averages before rounding.

*import* _chip_ _file_ [*--address* _address_] [*--bus* _bus_]
	Prints the profile that sets a chip up as _file_ does (*-* is standard
	input). It runs nothing, and reads:

	- Output of *i2cdump*(8) in byte mode or of *reg dump*, whole or a range,
	  with or without the prompts and banner around it. The banner or the
	  i2cdump command before a dump names its device, also after a lone *#*.
	- A shell script or a pasted session with *i2cset*(8) lines. Masks, word
	  and I2C block modes, variables, functions, *local*, subshells and *for*
	  loops over words are followed. As for i2cset, a number is decimal unless
	  it starts with 0x (hex) or 0 (octal). *# i2cset* is a comment.
	- A list like *1E=8A 00=A0*, all in hex.

	A register that the file does not give counts as holding its power-up
	value. If the file addresses several devices that could be the chip,
	choose one with *--address* or *--bus*. A bus that the script does not set
	goes by its expression, as in *--bus '$BUS_A'*.

	A script is followed as a run in which each write succeeds, as do plain
	actions such as *echo*, *sleep*, *cd* and *modprobe*, and in which
	*${NAME:-default}* has its default unless the script sets NAME. These
	writes are left out, each with a warning that names its line:

	- One that depends on the status of any other command: through *if*,
	  *case*, *while*, *&&* or *||*, or after an *exit*, *return*, *break* or
	  *continue* that does.
	- One with an unknown value. Arithmetic, arrays and a command's output are
	  unknown, and so is a variable that is set under a condition, in a
	  pipeline, or by *read*, *let*, *unset*, *printf -v* and the like. After
	  *.*, *source* or *eval* all earlier variables are.
	- One inside *$(...)*, backticks, a trap or a here-document. No other file
	  is opened, so the same goes for a script that this one sources or runs.
	- One that a pasted session shows to have failed, as by *Error: Write
	  failed*.

	An *exit* with a number other than 0, as in *[ -e /dev/i2c-1 ] || exit 1*,
	is an error guard, and the writes after it are imported. If it depends on a
	test and comes between two writes, a warning says so.

	The profile always passes *validate*. Warnings name what it leaves out:
	those writes, other devices, commands, reserved bits and values that break
	a rule. They also point out a register that is written twice while the same
	one of another bank or channel never is, and a dump whose range lacks the
	chip's ID register. A damaged line is an error. So are a dump of another
	chip (its ID register is wrong or XX; an M08035 and an M08045 have the same
	ID), and two dumps that differ and do not both name their device. With
	*--json* the result is *{profile, warnings}*.

*eeprom* _file_ *-o* _image_
	Writes an M08035 or M08045 profile as the 128 bytes of an AT24C01, from
	which a reclocker with its address pins at 0x20 loads itself at power-up:
	registers 0x00 to 0x19, a checksum, and then 0xff. _image_ may be *-* for
	standard output. It warns of settings that need a host (*failover*,
	*lol_mask*), and writes nothing if the profile has an error. One EEPROM
	serves one reclocker. With *--json* the result is
	*{image, bytes, checksum, warnings}*.

*help* [_verb_]
	Shows the verbs, or one verb's options and examples.

# OUTPUT

Tables are for people, and their layout may change. They have colour only on a
terminal. Errors and warnings go to standard error. Control characters in names
and descriptions show as \\xNN, and a CSV field that a spreadsheet would take
for a formula starts with an apostrophe.

With *--json* a verb prints the result of its method (see
*ledctl-protocol*(7)), on one line unless the output is a terminal. *watch* and
*trace* print one line for each notification. A failure prints a JSON-RPC error
object:

```
{"code":-32602,"message":"a.current_ma is given twice","data":{"kind":"invalid"}}
```

*data.kind* is one of the daemon's kinds, or *no_daemon*. *data* may also have
*key*, *file*, *errors* (every error of one input) and a *hint* for people.

# MONITORING PLUGIN

*check* prints one line on standard output, and has exit statuses of its own:

[[ *Status*
:[ *Verdict*
:< *When*
|  0
:  OK
:  Every device is *ok* and has no active alarm.
|  1
:  WARNING
:  A temperature warning, or a lost standby input.
|  2
:  CRITICAL
:  Any other active alarm, a tripped output, or a device that is not *ok*.
|  3
:  UNKNOWN
:  No daemon, no answer in time, an unknown device or bad usage.

```
LEDCTL WARNING - engine: temperature_warning | devices_ok=3;;;0;3 alarms=1;;;0 'engine.temperature_c'=90;~:85;~:105
```

The line names up to five problems, the worst first. An output that is *off* is
none. The performance data has each device's temperature with its limits, and
with _dev_ its other readings and its counters too. A reading that is not
current is *U*. Characters that the format reserves show as %NN. With *--json*
the result is *{status, summary, critical, warnings}*.

# EXIT STATUS

[[ 0
:< Done.
|  1
:  The device or the operation failed or timed out, or the output could not be written.
|  2
:  Bad usage or input: a wrong name or value, or one past a limit. Nothing was written.
|  3
:  No daemon, or it went away.
|  4
:  Not permitted.

# ENVIRONMENT

*LEDCTL_SOCKET*
	The daemon's socket, unless *-s* is given.

*NO_COLOR*
	If it is not empty, there is no colour. Nor is there with *TERM=dumb*.

*LC_ALL*, *LC_CTYPE*, *LANG*
	Plots are drawn with Braille dots in a UTF-8 locale. They are in ASCII in any
	other, and where several lines have no colour to tell them apart.

# COMPLETION

Bash (with bash-completion) and zsh complete verbs, options, devices, profiles,
settings and their choices, readings and registers. Whatever depends on a device
comes from the daemon, at the socket that the line or the environment names.

# EXAMPLES

See what a change would write, make it, and keep it as a profile:

```
ledctl set engine ch0.current_ma=0.9A --dry-run
ledctl set engine ch0.current_ma=0.9A
ledctl export engine > brighter.json
```

Wait for the next event in a script:

```
ledctl watch engine --count 1 --json
```

Try an alarm on a simulated board:

```
ledctl sim engine temperature_c=90
ledctl status engine
```

# SEE ALSO

*ledctld*(8), *libledctl*(3)
