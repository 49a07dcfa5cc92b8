ledctld(8)

# NAME

ledctld - keep LED drivers, laser drivers and SDI reclockers in their wanted state

# SYNOPSIS

*ledctld* [*-c* _config_] [*--socket* _path_] [*--state-dir* _dir_] [*--simulate*] [*-v*]

*ledctld* [*-c* _config_] *--check*

*ledctld* [*-c* _config_] [*--state-dir* _dir_] [*--simulate*] *--exit-outputs*

# DESCRIPTION

*ledctld* identifies each chip in its config (*ledctld.json*(5)), gives it its
profile (*ledctl-profile*(5)), reads every write back, and then polls it for
alarms and lost settings. It serves *ledctl*(1) and other clients on a Unix
socket (*ledctl-protocol*(7)). It stays in the foreground, and logs to the
journal under systemd and to standard error elsewhere.

It sends nothing to an address that is not in the config, to one that a kernel
driver owns, or to a chip that another *ledctld* is using.

# OPTIONS

*-c*, *--config* _config_
	The board's config. See *FILES* for this default and the next two.

*--socket* _path_
	Where to listen, unless systemd passes a socket. A file left by a crash is
	replaced.

*--state-dir* _dir_
	Where to save state. A second daemon on the same folder or socket is
	refused, and disturbs nothing.

*--simulate*
	Replaces every bus by simulated chips, which *ledctl sim* controls. They and
	their saved state live in _dir/simulated_, and never reach real hardware.

*--check*
	Lists the errors of the config and its profiles, and exits. It opens no bus.

*--exit-outputs*
	Switches off the devices that have *"on_exit": "off"*, and any chip that the
	last daemon could not darken, and exits. It goes by the config and by the one
	that last ran, so a bad edit does not stop it. It is refused while a daemon
	uses the state folder.

*-v*, *--verbose*
	Logs debug messages too.

*-h*, *--help*, *--version*
	Show the usage or the version.

# DEVICE STATES

A fault affects only its own device, or its own bus. Every state but *ok* comes
with a reason that says what to do.

*starting*
	It has not had its first try.

*ok*
	The right chip answers, and holds the wanted state if there is one.

*absent*
	The bus is missing, nothing answers, or the daemon has cut the chip's power.
	The chip is looked for again at each poll. A bus that the config gives by
	name is found even under a new number.

*wrong_chip*
	Something else answers. Nothing is written to it.

*stalled*
	A transfer on its bus has blocked for over a second. Its readings are null,
	and requests for it fail with *busy* or *timeout*. Only *off* is remembered
	for a device that cannot be reached.

*failed*
	Its profile is broken, its node, address or *enable_gpio* cannot be used,
	transfers keep failing, or it keeps losing its settings. A device with a
	broken profile is still polled, obeys *off* and *trip_c*, and is switched off
	if it holds a current above *max_current_ma*. It accepts *on* only once it
	has a good profile.

# ORDER OF WRITES

What lowers a current is written before what raises it, so that at no moment is
the current above both the old and the new value.

Some changes to an M08888 or M08889 have no such order, and darken all its
outputs for up to about 50 ms. These are a change of control mode, of an input's
polarity, of parallel mode, or of a full scale under continuous power control
(CPC); a count under integrating power control (IPC) that would go through zero;
a pulse timer together with a current; and most changes to a running timer. A
dry run shows this as writes of register 0x01, first and last.

# CURRENTS AND EDGES

An M08888 or M08889 takes a new current only at a rising edge of that channel's
enable input, Ix_ON. On a bench that input is often tied high, and then the old
current goes on flowing. So the daemon reads each output's DAC back.

A change that lowers a current succeeds only once the DAC shows it. If no edge
comes within 100 ms, the daemon switches the outputs off, makes an edge by
flipping the input's polarity, checks again and switches them back on. If that
fails too, the change is undone and *chN.not_latched* is raised. A chip that may
be above what is wanted stays dark.

A higher current that gets no edge raises the same alarm, and the chip is not
darkened for it. *off* followed by *on* makes the edge.

CPC, photodiode targets and mixing currents cannot be read back. For them the
daemon waits 50 ms where the order of writes needs an edge. With *frame_ms* it
waits that long for every current, and reads nothing back.

The DAC shows the code, but not the full scale that goes with it. If something
else has changed only a full scale on a board without edges before the daemon
started, the daemon cannot tell. A *reset* or a power cycle ends that.

# REPAIR

A chip that was reset, power-cycled or plugged in late is noticed within two
polls, and brought back by its full start-up order. With *"on_reset": "off"* it
gets its settings back, but stays dark until *ledctl on*.

Each poll also reads a few registers in turn, so one that something else changed
is put back within 30 s, or at the next poll if that is later. Each repair is
counted and is an event. After five in a row the pause between tries doubles, up
to 30 s.

With *max_current_ma*, a current above the limit is found within two polls,
whoever wrote it, and *over_limit* is raised. A chip with a profile is repaired
at once. A chip that is only watched is switched off until a change brings it
within the limit. One case escapes this on an M0888x. If another program writes a
scale, the chip latches it, its edges stop, and a change overwrites that scale,
all between two polls, then nothing is left to read. The stray scale stays in
force until the next edge, which *off* and then *on* makes. Likewise a chip that
another program has stopped on a board without edges may start with its old
current, until the daemon has read that back.

A value that surprises the daemon is read a second time before anything is done
about it. Reads that the second look contradicts are counted as *misreads*.
Three within a minute raise *bus_unreliable*, and a minute without one ends it.

A change is all or nothing. A failed transfer is tried three times. If the
change still fails, or reads back wrong, the earlier settings are put back in a
safe order, at once or when the bus returns, and the caller gets the error.

# SAVED STATE

The daemon saves each device's applied profile, its overrides, the input that
failover chose, and an *off* or a trip. At start-up it writes only what differs
from the chip, so a restart does not flicker.

An acknowledged change survives the daemon's death. After a power cut the state
is whole and at most 5 s old; *off* and a trip are synced to disk without that
delay. Darkening waits at most 1 ms for its record, so if the disk is slower than
that, a crash at that very moment can forget a trip. While the disk is full,
read-only or stuck, results have *saved: false*, the warning *state_not_saved* is
raised, and all else works.

A state file that cannot be read is kept as _state.json.unreadable-N_, and every
light that has a profile stays off until *ledctl on*. A damaged line in the
journal is logged and skipped. In both cases each device has the warning
*state_lost* until you confirm its settings with *on* or change them.

State belongs to the chip, which is known by its bus and address. So a device
keeps its state under a new name, or when its bus is spelt differently. A name
that moves to another chip takes its *off* or trip along, and the old chip stays
dark too. Overrides move with the name only if no device takes the old chip's
place. Registers that were found on a watched chip never move.

When the config names another chip or profile than it did, the config wins over
the saved profile and overrides, but an *off* or a trip still holds. New limits
bind saved state too: an override that exceeds one is dropped, and an applied
profile gives way to the config's, each with a warning. The state of a device
that leaves the config is kept for its return.

# RELOAD

*ledctl reload*, *systemctl reload ledctld* and SIGHUP read the config and the
profiles in use again. They add, remove and change devices, touch no other, and
keep clients, alarms and counters. Overrides stay on top of an edited profile.

If the config or one of those profiles has an error, nothing changes. The error
goes to the log, and to the caller if there is one. At start-up a bad config
stops the daemon, and a bad profile fails only its own device.

A removed device is switched off if it has *"on_exit": "off"*, or if an *off* or
a trip has not reached it yet. If that fails, the caller is warned, *ledctl
check* is critical, and the daemon keeps trying. It does so across its own
restarts, until the machine boots again, and identifies the chip before each try.
If a device comes back at the chip's address meanwhile, the daemon still owes an
*off* or a trip, but *on_exit* no longer applies: a watched chip then stays lit.

# HEAT

*warn_c* raises *temperature_warning*, which clears 2 °C lower. *trip_c*
switches the outputs off within one poll and keeps them off, across restarts,
until *ledctl on*. That is refused until the device is 2 °C below *trip_c*.

With *trip_c*, a dark chip is not lit before its temperature has been read. A
chip that is found lit at a restart stays lit while that first reading is
pending, for up to 1.5 s.

Only a measured temperature trips. A temperature is lost when three polls in a
row give none, or when the last reading is older than three poll periods or
1.5 s, whichever is longer. Time in which the daemon did not run does not count.
Then *temperature_source_lost* is raised, and a device with *trip_c* holds its
outputs off. They come back by themselves with a cool reading.

These limits work only while the daemon runs, and can reach either the chip or
its *enable_gpio*. Give *"on_exit": "off"* to outputs that must not run
unwatched, and do not rely on software alone for eye safety.

# SYSTEMD

*ledctld.service*
	Is ready once each device has had its first try, and *systemctl status*
	shows how many are in each state. It restarts 1 s after a crash, or after
	15 s without a sign of life from the event loop, but not after a bad
	config. Whenever the daemon has ended, it runs *--exit-outputs*; so a restart
	or an upgrade briefly darkens the devices with *"on_exit": "off"*.

*ledctld.socket*
	The control socket. It stops with the service, so that no client can start
	a service that was stopped.

*ledctld-metrics.socket*
	Serves _/metrics_ on 127.0.0.1:9788. It is off until you enable it and
	restart the service. For another address, clear and set *ListenStream=* with
	*systemctl edit ledctld-metrics.socket*.

*ledctld-resume.service*
	Runs *ledctl suspend* before the machine sleeps and *ledctl resume* afterwards,
	so the devices with *"on_exit": "off"* are dark meanwhile. It delays the sleep
	by at most 5 s, and does nothing if the daemon is not running.

The Debian package sets all this up. After *meson install* into _/usr_ or
_/usr/local_:

```
systemd-sysusers
udevadm control --reload && udevadm trigger
systemctl enable --now ledctld
```

For another prefix, first link the files in its _lib/systemd/system_,
_lib/sysusers.d_ and _lib/udev/rules.d_ into the folders of those names under
_/etc_. The prefix must be one that the sandbox can see.

# PERMISSIONS

Any local user may read and subscribe. Root, the user *ledctld* and members of
the group *ledctl* may also change devices, within the config's limits.

The group *ledctl* has no access to the buses. The udev rules give I2C, SPI and
GPIO nodes to the groups *i2c*, *spi* and *gpio*, which the service joins. Any
other rule for these nodes overrides ours; if yours names another group, add it
to *SupplementaryGroups=* with *systemctl edit ledctld*.

# SANDBOX

The service runs as the user *ledctld*, without capabilities or a network. Of
the machine's devices it can open only I2C, SPI and GPIO nodes, and it can write
only to its state folder and a private _/tmp_.

It cannot see _/home_, _/root_, _/tmp_, _/boot_, _/media_, _/mnt_, _/srv_, or the
rest of _/var_. So keep the config and profiles in _/etc/ledctl_, and a sensor
file of your own in _/run_, readable by that user. *systemctl edit ledctld* can
let in a folder under _/var_:

```
[Service]
BindReadOnlyPaths=/var/lib/sensors
```

# SIGNALS

*SIGHUP*
	Reloads.

*SIGUSR1*
	Checks every register of every chip at once, as *ledctl resume* does.

*SIGTERM*, *SIGINT*
	Honour *on_exit*, end any *on --for*, save the state and exit. A chip that
	does not answer delays that by at most 1.5 s, and a stuck bus or disk by at
	most 4 s.

# ENVIRONMENT

*LEDCTL_BOOT_ID*
	The ID of this boot, for a sandbox that hides
	_/proc/sys/kernel/random/boot_id_. The service sets it.

# EXIT STATUS

[[ 0
:< It was stopped, or the check passed.
|  1
:  It could not start, or could not switch off an output that it knew to be lit.
|  2
:  Bad usage or a bad config.

# FILES

_/etc/ledctl/ledctld.json_, _/etc/ledctl/profiles/_
	The config and its profiles. With a prefix other than _/usr_, they are under
	that prefix; *--help* shows where. Installing never replaces them.

_/run/ledctl/ledctl.sock_
	The socket.

_/var/lib/ledctl/_
	The state folder. _state.journal_ has the changes since _state.json_ was
	synced, and is kept as _state.journal.old_ while that is being rewritten.
	_on-exit.json_ lists the devices for *--exit-outputs*. To forget all state,
	stop the service and empty the folder.

_/usr/share/ledctl/examples/_
	A config with every chip, profiles, and Prometheus rules.

# STATE FORMAT

_state.json_ and each line of the journal are {format_version, simulated, seq,
devices}. The version is 2, and version 1 is read too. A release that knows only
version 1 sets a newer file aside and keeps the lights off. A line has only the
records that changed, with null for one that was removed.

A record is listed under its device's name. It has the _chip_, its _bus_ and
_address_, the _config_profile_ at the time, a _profile_ or the registers that
were _found_, the _overrides_, and the _output_ with its _reasons_. A dark chip's
record has the registers that it would hold if _lit_. _undo_ and _owes_darkness_
note what the daemon must still write, and count only during their _boot_. With
_one_try_, the chip was not seen lit, and nothing is owed if it does not answer. A
record whose name has moved to another chip has a key such as "~1", and its
_former_name_.

# SEE ALSO

*ledctl*(1), *ledctld.json*(5), *ledctl-profile*(5), *ledctl-protocol*(7)
