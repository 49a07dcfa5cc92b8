ledctl(1)

# NAME

ledctl - control LED drivers, laser drivers and SDI reclockers

# SYNOPSIS

*ledctl* [*-s* _socket_] [*--json*] _verb_ [_argument_...]

# DESCRIPTION

*ledctl* shows and changes the devices that the daemon *ledctld*(8) controls. In
this page, _dev_ is the name that a device has in the daemon's config.

Any local user may use the verbs for looking. To use the verbs for changing and
for bring-up, you must be root, the daemon's own user, or a member of the group
*ledctl*.

A device's *wanted settings* are those of its profile, with any *overrides* from
*set* laid over them. A *reading* is a value that the daemon has measured or
read from the chip, such as its temperature. A device has *tripped* when the
daemon has switched it off for safety, for example because it was too hot.

The package ledmon has an unrelated program of the same name, /usr/sbin/ledctl,
which root's PATH finds first. If both are installed, run this one by its full
path.

# OPTIONS

Options may stand anywhere on the command line. Every word after *--* is taken
as an argument, not as an option.

*-s*, *--socket* _path_
	Connect to the daemon at this socket. The default is *$LEDCTL_SOCKET* if that
	is set, and otherwise /run/ledctl/ledctl.sock.

*-t*, *--timeout* _seconds_
	Wait at most this long, in total, for the daemon's answers. The default is
	10. A change that timed out may still take effect.

*--json*
	Print the result or the error as JSON on standard output, and print nothing
	else. See *OUTPUT*.

*-n*, *--dry-run*
	Show what would happen, and change nothing. For *set*, *apply*, *revert* and
	*reg write*, this lists the settings that would change and the register
	writes in their order. *reload* takes it too.

*--fade* _time_, *--wait*
	Make a change gradually, and wait until it is complete. See *FADES*.

*-h*, *--help*
	List the verbs. After a verb, show that verb's options and examples.

*-V*, *--version*
	Show the version.

A _time_ is a number with one of the units *ms*, *s*, *min* and *h*, such as
*500ms* or *1.5s*.

# VERBS FOR LOOKING

The daemon answers these from its memory, so they cause no bus traffic.

*status* [_dev_]
	Lists every device with its state, output, profile, temperature and active
	alarms. The first line says so if the chips are simulated.

	Notes below the table explain why a device is not *ok*, why its output is not
	*on*, or which setting (such as *standby*) keeps it dark although it is on.
	They also show the time left in a fade, the time until *on --for* switches
	the device off, and how far heat has derated the light.

	A number after the profile, such as *+2*, counts the overrides. The profile
	shows as *(unnamed)* if it came from a file, or if the daemon took the chip
	over as it found it. It shows as *(watching)* if the daemon only monitors the
	chip and does not set it up.

	With _dev_, *status* shows that device in detail: its limits, counters,
	overrides and readings, and every alarm that is being watched. A reading that
	is not current shows as *-*.

*get* _dev_ [_key_...] [*--reading*]
	Shows the wanted settings, rounded to the steps that the chip can make. The
	values do not change while *off*, a fade or temperature compensation makes
	the chip do something else.

	A _key_ names a setting, or a group of settings such as *ch0*. If no setting
	has that name, it names a reading, such as *temperature_c*. Some names, such
	as *input*, belong to both a setting and a reading; *--reading* then picks
	the reading. Without a _key_, *--reading* shows all readings.

	For a single setting or reading, *get* prints only the value, in a form that
	*set* accepts. It prints *null* for a setting that has no value and for a
	reading that is not current. With *--json* the result has the members
	*settings* and *readings*, each only if you asked for any.

*export* _dev_
	Prints a profile that reproduces the device, including its overrides.

	If the daemon only watches the chip, *get* and *export* can take 30 s to
	notice what another program has written. Run *reg dump* first to bring them
	up to date. If nothing has set that chip up yet, applying the exported
	profile also writes the chip's start-up values.

*profiles*
	Lists the profiles in the daemon's profile folder. For a profile that is
	broken, it shows the error.

*watch* [_dev_] [*-c*|*--count* _n_]
	Prints events as they happen: alarms, changes of state, changed settings,
	trips, failovers, the ends of fades, and repairs.

	It exits with status 0 on SIGINT or SIGTERM, after _n_ events, or when the
	program that reads its output has ended. It exits with status 3 if the daemon
	goes away. *EXAMPLES* shows how to run a command on an alarm.

*events* [_dev_] [*--since* _seq_] [*--run* _run_]
	Lists the recent events, or only those after the sequence number _seq_.

	The numbers begin again each time the daemon starts. A script should
	therefore also pass *--run* with the member *run* of its previous answer. The
	member *missed* of the new answer then says whether any events were lost.

*history* _dev_ [_reading_...] [*--csv*]
	Plots the recent readings, with one plot for each unit. Every sample is
	drawn, so a short peak stays visible. For readings that have no unit, it
	lists the latest changes instead.

	*--csv* prints every sample as CSV. The time is in Unix seconds, and a missing
	value is an empty field.

*metrics*
	Prints the metrics in Prometheus's text format.

*check* [_dev_] [*--require-daemon*]
	Acts as a plugin for Nagios, Icinga and similar systems. See *MONITORING
	PLUGIN*.

# VERBS FOR CHANGING

A change returns once it has been written to the chip and read back, unless it
is a fade. The daemon keeps the change across restarts.

*set* _dev_ _key_=_value_... [*--fade* _time_ [*--wait*]]
	Overrides settings of the profile. Either all of the values take effect, or
	none does. *describe* lists the keys.

	A _value_ is a number with or without a unit (*20*, *20mA*, *0.02A*), a word,
	*true* or *false*, or a list (*0,1*). The value *null* removes the override.
	An empty value is refused, and so is a key that is given twice.

	A value with a plus sign is not a step: *brightness_percent=+10* sets 10 %,
	and prints a warning that points to *+=*.

*set* _dev_ _key_+=_n_|_key_-=_n_... [*--fade* _time_ [*--wait*]]
	Raises or lowers numeric settings by _n_, which may have a unit. The daemon
	makes the step from the wanted value in one operation, so no step is lost
	when several programs make them at once. Steps that are too small for the
	chip still add up.

	A step stops at the end of the setting's range or at the device's limit, with
	a warning. One command cannot mix steps with plain values.

*apply* _dev_ _name_|_file_ [*--fade* _time_ [*--wait*]]
	Gives the device a whole profile, and drops its overrides. A word that
	contains a slash or ends in *.json* is a file, which *ledctl* itself reads,
	and *-* is standard input. Any other word names one of the daemon's profiles.

*revert* _dev_ [*--fade* _time_ [*--wait*]]
	Returns to the profile that the config names, and drops the overrides.

*off* [_dev_]
	Switches a device's outputs off. They stay off until *on*, even if the daemon
	restarts. Without _dev_, it switches every light off and leaves the reclockers
	alone. If a chip cannot be reached, the command fails, but the daemon
	remembers the *off* and carries it out when the chip answers again.

*on* _dev_|*--all* [*--for* _time_] [*--fade* _time_ [*--wait*]]
	Switches a device on again after an *off* or a trip. It fails while the
	device is too hot.

	*--all* switches on every light that was switched off. It leaves tripped
	devices and reclockers alone, and it cannot be combined with *--wait*. With
	*--for* it also renews every timer that is running, but it never cancels one.

	With *--for*, the device goes off by itself after _time_, which can be at
	most 24 hours. Another *on --for* starts the time again, and a plain *on*
	cancels it. If the daemon restarts meanwhile, it keeps the device off.

*reload* [*-n*|*--dry-run*]
	Makes the daemon read its config and profiles again. It reports which devices
	were added, removed or changed, and which of the config's other keys changed.
	A config with errors is refused, and the old one stays in force. *--dry-run*
	gives the same report, but changes nothing and touches no chip.

*suspend*
	Darkens every device whose config says *"on_exit": "off"*, and returns once
	they are dark. The system's sleep hook runs this, because the daemon cannot
	watch a light while the system sleeps.

*resume*
	Makes the daemon read every chip again, and lets the devices that *suspend*
	darkened light again once their temperature and inhibit line have been read
	afresh. It does not lift an *off* or a trip. The sleep hook runs this after
	the system has woken.

# FADES

With *--fade* _time_, the verbs *set*, *apply*, *revert* and *on* change the
light gradually. A fade can last at most an hour. Brightness, currents, duties
and photodiode targets can fade. Any other setting changes at the start, with a
warning.

The daemon runs the fade, so the command returns as soon as the fade has begun
and its target is saved. A later change starts from wherever the light then is.
An *off*, a trip and derating act at once, even during a fade.

With *--wait*, the command returns only when the fade has ended, and it shows
the progress if standard error is a terminal. The exit status is 1 if the fade
was cut short, for example by *off* or by another change. *--timeout* then
limits the wait for each of the daemon's answers, not the length of the fade.
Ctrl-C ends the waiting, but the fade goes on. If a warning says that the change
is made in one step, there is no fade to wait for, and the exit status is that of
a plain change.

# VERBS FOR BRING-UP

*reset* _dev_ [*--soft*]
	Resets the chip, and then restores the wanted settings. *--soft* uses the
	chip's soft reset. The output is interrupted meanwhile. A chip without a
	profile stays at its power-up values.

*calibrate* _dev_
	Runs the chip's calibration.

*diagnose* _dev_
	Runs the chip's test for open and shorted outputs, and lists the faults. The
	exit status is 0 if the test ran, even if it found a fault.

*trace* _dev_ [*-w*|*--writes*] [*-c*|*--count* _n_]
	Prints each bus transfer as it happens, with its time, its operation, and the
	register's address, value and name. *--writes* leaves out the reads. It ends
	in the same ways as *watch*.

*reg read* _dev_ _register_
	Prints a register's value. You can give a register by its name or by its
	address. Write addresses and values as *0x4d* or *4Dh*. Two bare digits are
	refused, because they could be either decimal or hex.

*reg write* _dev_ _register_ _value_
	Overrides a register. The device's config must have *allow_raw_writes*. A
	value that exceeds a limit is refused, and a device that is off stays off.
	The _value_ *null* removes the override.

*reg dump* _dev_ [*--names*]
	Prints the registers in the layout of *i2cdump*(8), which *import* can read.
	A register that the datasheet does not document is not read, and shows as XX.
	*--names* prints a list with the registers' names instead.

*sim* [_dev_] [_key_=_value_|_action_]...
	Sets the conditions of simulated chips and injects faults. The daemon must
	run with *--simulate*. Examples of controls are *temperature_c=90*,
	*a1=open*, *power_cycle* and *unplug*. An unknown control is refused with a
	list of the valid ones.

	If you name no device, each control is applied to every chip that supports
	it. If you give no control, *sim* shows what could be measured on the board.

# VERBS FOR A NEW BOARD

*scan* [_bus_] [*-y*|*--yes*]
	Without a bus, lists the I2C buses and sends nothing. With one, looks there
	for the chips that ledctl drives, and prints a config that watches them. It
	needs no daemon, but it needs the right to open the bus. _bus_ is a number, a
	node, an adapter's name or a sysfs path.

	It tries only the addresses that those chips can have, and skips any that a
	kernel driver owns. It writes nothing but register numbers. Even those can
	switch the pins of a port expander such as the PCF8574, so it asks first.
	Without a terminal or *--yes* it sends nothing and exits with 2.

	Standard output holds only the config. Notes on standard error say what else
	answered, and what a scan cannot know, such as whether a reclocker is an
	M08035 or an M08045. With *--json* the result is *{config, notes}*, or
	*{buses, notes}* for the list. Finding no bus or no chip is not an error.
	Chips on SPI cannot be found.

*selftest* _dev_ [*-y*|*--yes*]
	Checks on the chip the assumptions that ledctl makes where a datasheet is
	unclear. Each check has an id, which _assumptions.md_ explains, and a verdict:
	*pass*, *fail* or *manual*. A manual check needs a person, an instrument or
	the chip in another state, and its text says what to do.

	The test changes a few registers for a moment and puts them back, so it asks
	first unless *--yes* is given. It never raises a current, lights an output
	that is off, resets, calibrates or interrupts an output. Run it on an M08888
	or M08889 once while it is lit and once after *off*. The exit status is 1 if a
	check fails or the chip cannot be reached.

*report* [*-c*|*--config* _file_] [*--selftest*] [*-y*|*--yes*]
	Prints one JSON document for a bug report: the versions of ledctl and the
	system, the config's text, the status, each device's settings and registers,
	and the latest 200 events. It changes nothing. A part that cannot be had is
	listed under *missing* with the reason, and the exit status is still 0. If the
	daemon cannot give its config, the default file is read; *--config* names
	another. *--selftest* also runs *selftest* on every device, and asks first
	unless *--yes* is given.

*curve* _file_ [*--column* _name_|_n_]
	Reads an LED's light against temperature from a CSV file, or from standard
	input for *-*, and prints it as a value for the setting *luminosity*:

		ledctl set panel c.luminosity="$(ledctl curve red.csv)"

	The file may have commas, semicolons, tabs or spaces between its columns,
	decimal commas, any usual encoding, a title, a header, empty rows, and rows in
	any order. The temperature is the first column of numbers, unless the header
	names another. It is in °C, unless the header says °F or K. If there are
	several columns of light, *--column* picks one by its heading or its number.
	A damaged row is an error that names its line.

	Of more than 64 points, those that keep the shape best are printed, and a
	warning says how far the result is from the file. With *--json* the result is
	*{points, points_read, deviation_percent, warnings}*.

*demo* [*--* _command_...]
	Starts a daemon on a simulated board that has every chip, and opens a shell in
	which *ledctl* talks to it. Leaving the shell stops the board and removes its
	files. It needs no hardware and no root, and leaves a running service alone.
	With a command, it runs that instead of a shell and exits with its status.
	Without a command or a terminal, it runs until it gets a signal.

# VERBS THAT NEED NO DAEMON

*validate* _file_... [*--profile-dir* _dir_]
	Checks configs (*ledctld.json*(5)) and profiles (*ledctl-profile*(5)), and
	lists every error and warning. It tells the two kinds apart by their keys. A
	_file_ may be a pipe, and *-* is standard input. The exit status is 2 if any
	file has an error.

	For a config, it also checks each device's profile against that device's
	limits. *--profile-dir* names the folder in which to look for those profiles,
	which helps when the config is not in its usual place. A profile on its own
	is checked only against its chip's rules.

	With *--json* the result is *files*, a list that gives for each file its
	*file*, *type* (config or profile), *chip*, *valid*, *errors* and *warnings*.
	If any file has an error, that list is in the error object's *data*.

*describe* [_chip_|_dev_ [_key_...]]
	Shows a chip's settings with their ranges and defaults, its readings and its
	alarms. A _key_ picks one setting, or a group such as *ch0*. Without an
	argument, it lists the chips. You can name a device instead of a chip, but
	that needs the daemon.

	On a terminal the text is wrapped to fit. In a pipe each setting takes one
	line, which suits *grep*(1).

	With *--json*, each entry of *settings* has *name*, *kind* (flag, choice,
	level, integer, number, list or curve), *unit*, *range*, *step*, *items*,
	*choices*, *allowed*, *default*, *default_text*, *help* and *registers*. A
	member that does not apply is null, and so is a default that depends on other
	settings. The result also has *addresses*, *spi_max_hz*, *readings*, *alarms*
	and *registers*.

*schema* [*config*|*profile*|_chip_]
	Prints the JSON Schema of the config, of a profile for any chip (the
	default), or of a profile for one chip. The same schemas are installed as
	_/usr/share/ledctl/NAME.schema.json_.

*lut* _file_ [*--svg* _plot_]
	Shows what an LDS8160 profile does as the temperature changes, at the
	brightness that the profile sets. The _file_ *-* is standard input.

	It prints a row for each bank in use and each 5 °C up to *shutdown_c*. The
	row has the entry of the chip's compensation table (the delta), the PWM code,
	the duty and the average current. It also has the wanted and the reached
	light, both as shares of the light at 25 °C, and the error between them. The
	bytes of registers 0x4a, 0x4b and 0x50 to 0x7f follow, and then plots of the
	light and the current.

	If the profile gives a bank's table directly as *lut*, the wanted light is
	unknown, and the reached light is assumed to be proportional to the current.

	*--svg* also writes the plots to a file. If _plot_ is *-*, they go to standard
	output in place of the listing.

	With *--json* the result is *{compensation, shutdown_c, double_step_from_c,
	banks, registers, warnings}*. *banks* holds 32 points for each of *a*, *b* and
	*c*. A point is *{temperature_c, delta, code, duty_percent, average_ma,
	wanted_percent, reached_percent, error_percent, shut_down}*, with null for a
	value that cannot be known.

*balance* [_file_] *--intensity* _r_:_g_:_b_ [_option_...]
	Prints an LDS8160 profile that mixes red (bank c), green (bank b) and blue
	(bank a) in a wanted ratio. *--intensity* gives each colour's luminous
	intensity, all measured at the same current. With _file_, it prints that
	profile with new currents, duties and description, and keeps the profile's
	other settings.

	*--ratio* _r_:_g_:_b_
		The wanted ratio of the intensities. The default is 3:7:1, which is
		white.

	*--current* _mA_
		The average current, at 25 °C, of the colour that needs the most. The
		default is 15.

	*--headroom* _factor_ | _r_:_g_:_b_
		The factor by which temperature compensation must be able to raise the
		duty. The default is what the curves in _file_ need. It is 1.2 if there
		is no file, or if the bank's table is given as *lut*.

	*--method* *duty* | *current*
		With *duty*, the default, all banks get the same current, and their
		duties set the mix. With *current*, all banks get the same duty, and
		their currents set the mix, which then holds at any brightness.

	With *--json* the result is *{profile, average_ma: {red, green, blue},
	warnings}*. The averages are those before rounding to the chip's steps.

*import* _chip_ _file_ [*--address* _address_] [*--bus* _bus_]
	Prints the profile that sets a chip up as _file_ does (*-* is standard
	input). It runs nothing, and recognises these forms by itself:

	- A shell script or a pasted session with *i2cset*(8) or *i2ctransfer*(8)
	  lines. Variables, functions, subshells and *for* loops over at most 64
	  words are followed, as in a run that has no arguments and in which every
	  write succeeds. A write that depends on a condition, arithmetic, an
	  array, a command's output or another file is left out with a warning;
	  import a trace then.
	- A shell trace: the output of *bash -x* or *sh -x*.
	- A kernel trace with *i2c* and *smbus* events, which covers any program.
	- The output of *i2cdump*(8) in byte mode, or of *reg dump*.
	- A list like *1E=8A 00=A0*, all in hex.

	To record a trace you run the program for real, so stop *ledctld* first if
	it manages the chip. This records a shell trace. Unlike plain *sh -x*, it
	also shows the functions whose standard error is redirected:

	```
	BASH_XTRACEFD=7 bash -x SCRIPT 2>trace.txt 7>&2
	```

	This records a kernel trace, as root:

	```
	T=/sys/kernel/tracing
	echo > $T/trace
	echo 1 | tee $T/events/{i2c,smbus}/enable $T/tracing_on
	PROGRAM
	echo 0 | tee $T/events/{i2c,smbus}/enable
	cat $T/trace > trace.txt
	```

	If several devices in the file could be the chip, *import* lists them and
	stops; choose one with *--address* or *--bus*. If a script takes the bus from
	a variable that it does not set, give its expression, as in *--bus '$BUS_A'*. Writes
	under different channels of a multiplexer at 0x70 to 0x77 count as different
	devices: *--bus 1/0x70=0x02* takes one channel, *1/none* the writes while none
	is selected, and *1/all* treats them all as one chip.

	A register that the file does not give counts as holding its power-up value.
	The profile is always valid. Warnings name what it leaves out: writes that
	failed or were not followed, other devices, commands, reserved bits and
	invalid values. A damaged line, lost trace events, a dump of another chip and
	a file above 1 MiB are errors. With *--json* the result is
	*{profile, warnings}*.

*eeprom* _file_ *-o* _image_
	Writes an M08035 or M08045 profile as the 128 bytes of an AT24C01 EEPROM. A
	reclocker whose address pins are set to 0x20 loads itself from such an EEPROM
	at power-up. The image holds registers 0x00 to 0x19 and a checksum, and the
	rest is 0xff. One EEPROM serves one reclocker. The _image_ *-* is standard
	output.

	It warns about settings that work only with a host, such as *failover* and
	*lol_mask*. If the profile has an error, it writes nothing. With *--json* the
	result is *{image, bytes, checksum, warnings}*.

*help* [_verb_]
	Lists the verbs, or shows one verb's options and examples.

# OUTPUT

Tables are meant for people, and their layout may change. They have colour only
on a terminal. Errors and warnings go to standard error. Control characters in
names and descriptions show as \\xNN. If a spreadsheet would take a CSV field for
a formula, an apostrophe is put before it.

With *--json*, a verb prints the result of the daemon's method (see
*ledctl-protocol*(7)). The JSON is on one line, unless the output is a terminal.
*watch* and *trace* print one line for each event or transfer. A failure prints
a JSON-RPC error object:

```
{"code":-32602,"message":"a.current_ma is given twice","data":{"kind":"invalid"}}
```

*data.kind* is one of the daemon's kinds of error, or *no_daemon*. *data* may
also have *key*, *file*, *errors* (a list of every error in the input),
*warnings*, and a *hint* for people.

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
:  An alarm that is only a warning is active, such as a temperature warning or a lost or unstable standby input. Or the daemon cannot save a device's state, or has lost it.
|  2
:  CRITICAL
:  Any other alarm is active, an output has tripped, or a device is not *ok*. Or a device that has left the config must be dark, and could not be switched off.
|  3
:  UNKNOWN
:  There is no daemon, it did not answer in time, the device is unknown, or the command line is wrong.

With *--require-daemon*, a missing daemon is CRITICAL instead of UNKNOWN. Use it
where a light must not run without supervision.

```
LEDCTL WARNING - engine: temperature_warning | devices_ok=3;;;0;3 alarms=1;;;0 'engine.temperature_c'=90;~:85;~:105
```

The line names up to five problems, the worst first, and gives the reason for a
trip. An output that was switched off with *off* does not count as a problem.

The performance data has each device's temperature with its limits. With _dev_,
it also has that device's other readings and its counters. A reading that is not
current shows as *U*, and characters that the format reserves show as %NN.

With *--json* the result is *{status, summary, critical, warnings}*.

# EXIT STATUS

[[ 0
:< The command succeeded.
|  1
:  The device or the operation failed or timed out, a fade was cut short, or the output could not be written.
|  2
:  The command line or the input is wrong, or a value exceeds a limit. Nothing was written.
|  3
:  There is no daemon, or it went away.
|  4
:  You are not permitted to do this.

# ENVIRONMENT

*LEDCTL_SOCKET*
	The daemon's socket, unless *-s* is given.

*NO_COLOR*
	If this is set and not empty, the output has no colour. *TERM=dumb* has the
	same effect.

*LC_ALL*, *LC_CTYPE*, *LANG*
	In a UTF-8 locale, plots are drawn with Braille dots. They are drawn in ASCII
	in any other locale, and also when a plot has several lines but no colour to
	tell them apart.

# FILES

_/usr/libexec/ledctl/ledctl-scan_, _/usr/libexec/ledctl/ledctl-demo_
	The programs that *scan* and *demo* run.

# COMPLETION

Bash (with bash-completion) and zsh complete verbs, options, devices, profiles,
settings and their choices, readings and registers. For names that depend on a
device they ask the daemon, at the socket that *-s* or *$LEDCTL_SOCKET* names.

# EXAMPLES

See what a change would write, make it, and keep it as a profile:

```
ledctl set engine ch0.current_ma=0.9A --dry-run
ledctl set engine ch0.current_ma=0.9A
ledctl export engine > brighter.json
```

Dim a light by one step, and then fade it to 20 % and wait until it is there:

```
ledctl set panel brightness_percent-=10
ledctl set panel brightness_percent=20 --fade 2s --wait
```

Light a laser on the bench for half a minute at most:

```
ledctl on laser --for 30s
```

Wait for the next event in a script:

```
ledctl watch engine --count 1 --json
```

Run a command each time an alarm is raised. *jq*(1) picks the events, and its
option *--unbuffered* passes each one on at once. Replace *logger* with your own
command:

```
ledctl watch --json |
jq --unbuffered -r 'select(.type == "alarm_raised")
                    | .name + " " + .severity + " " + .device' |
while read -r alarm severity device; do
    logger "$device raised the $severity alarm $alarm"
done
```

*watch* shows only the alarms that are raised after it has started, and it ends
when the daemon stops. So run such a script as a service that restarts, and
begin it with *ledctl check* to learn of alarms that are already active.

Try an alarm on a simulated board:

```
ledctl sim engine temperature_c=90
ledctl status engine
```

# SEE ALSO

*ledctld*(8), *ledctld.json*(5), *ledctl-profile*(5), *ledctl-protocol*(7),
*libledctl*(3)
