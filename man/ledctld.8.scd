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

An address that is not in the config gets no traffic, and neither does one that
a kernel driver owns.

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
	Switches off the devices that have *"on_exit": "off"*, and exits. It goes by
	the config and by the one that last ran, so a bad edit does not stop it. It
	is refused while a daemon uses the state folder.

*-v*, *--verbose*
	Logs debug messages too.

*-h*, *--help*, *--version*
	Show the usage or the version.

# DEVICE STATES

A fault ends with its device, or with its bus; the others run on. Every state
but *ok* comes with a reason that says what to do.

*starting*
	It has not had its first try.

*ok*
	The right chip answers, and holds the wanted state if there is one.

*absent*
	The bus is missing, or nothing answers. It is looked for again at each poll,
	a bus by its name even under a new number.

*wrong_chip*
	Something else answers. It is never written.

*stalled*
	A transfer on its bus has blocked for over a second. Its readings are null,
	and requests for it fail with *busy* or *timeout*. Only *off* is remembered
	for a device that cannot be reached.

*failed*
	Its profile is broken, its node or address cannot be used, transfers keep
	failing, or it keeps losing its settings. A device with a broken profile is
	still polled, obeys *off* and *trip_c*, and is switched off if it holds a
	current above *max_current_ma*. It takes *on* only once a profile is good.

# ORDER OF WRITES

What lowers a current is written before what raises it, so that no moment has
more than both the old and the new current.

Some changes to an M08888 or M08889 have no such order, and darken all its
outputs for about 50 ms: a control mode, an input's polarity, parallel mode, a
full scale under CPC, an IPC count that would pass zero, a pulse timer together
with a current, and most changes to a running timer. A dry run shows this as
writes of register 0x01, first and last.

# REPAIR

A chip that was reset, power-cycled or plugged in late is noticed within two
polls, and brought back by its full start-up order. Each poll also reads a few
registers in turn, so one that something else changed is put back within 30 s,
or at the next poll if that is later. Each repair is counted and is an event.
After five in a row the pause between tries doubles, up to 30 s.

A change is all or nothing. A failed transfer is tried three times. If the
change still fails, or reads back wrong, the earlier settings are put back in a
safe order, at once or when the bus returns, and the caller gets the error.

# SAVED STATE

The daemon saves each device's applied profile, its overrides, the input that
failover chose, and an *off* or a trip. At start-up it writes only what differs
from the chip, so a restart does not flicker.

An acknowledged change survives the daemon's death. After a power cut the state
is whole and at most 5 s old; *off* and a trip are synced to disk at once. While
the disk is full or read-only, results have *saved: false* and all else works.

A state file that cannot be read is kept as _state.json.unreadable-N_, and every
light that has a profile stays off until *ledctl on*.

When the config names another chip or profile than it did, the config wins over
the saved profile and overrides. An *off* or a trip holds all the same, and
passes to a new name for the same chip. New limits bind saved state too: an
override that passes one is dropped, and an applied profile gives way to the
config's, each with a warning. The state of a device that leaves the config is
kept for its return.

# RELOAD

*ledctl reload*, *systemctl reload ledctld* and SIGHUP read the config and the
profiles in use again. They add, remove and change devices, touch no other, and
keep clients, alarms and counters. Overrides stay on top of an edited profile.

If the config or one of those profiles has an error, nothing changes. The error
goes to the log, and to the caller if there is one. At start-up a bad config
stops the daemon, and a bad profile fails only its own device.

# HEAT

*warn_c* raises *temperature_warning*, which clears 2 °C lower. *trip_c*
switches the outputs off within one poll and keeps them off, across restarts,
until *ledctl on*. That is refused until the device is 2 °C below *trip_c*.

Only a measured temperature trips. When none can be read for three polls, or at
start-up from a *temperature_source*, *temperature_source_lost* is raised and a
device with *trip_c* holds its outputs off. They come back by themselves with a
cool reading.

These limits work only while the daemon runs and can reach the chip. Give
*"on_exit": "off"* to outputs that must not run unwatched, and do not rely on
software alone for eye safety.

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
	Sends SIGUSR1 after a suspend.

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
	Checks every register of every chip at once.

*SIGTERM*, *SIGINT*
	Honour *on_exit*, save the state and exit. A stuck bus or disk delays that
	by at most 4 s.

# EXIT STATUS

[[ 0
:< It was stopped, or the check passed.
|  1
:  It could not start, or could not switch an output off.
|  2
:  Bad usage or a bad config.

# FILES

_/etc/ledctl/ledctld.json_, _/etc/ledctl/profiles/_
	The config and its profiles. With a prefix other than _/usr_, they are under
	that prefix; *--help* shows where. Installing never replaces them.

_/run/ledctl/ledctl.sock_
	The socket.

_/var/lib/ledctl/_
	The state folder: _state.json_; _state.journal_, the changes since that was
	synced; and _on-exit.json_, the devices for *--exit-outputs*. To forget all
	state, stop the service and empty the folder.

_/usr/share/ledctl/examples/_
	A config with every chip, profiles, and Prometheus rules.

# SEE ALSO

*ledctl*(1), *ledctld.json*(5), *ledctl-profile*(5), *ledctl-protocol*(7)
