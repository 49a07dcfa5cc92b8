ledctl-protocol(7)

# NAME

ledctl-protocol - JSON-RPC 2.0 on the socket of ledctld

# SYNOPSIS

```
echo '{"jsonrpc": "2.0", "id": 1, "method": "get",' \\
     '"params": {"device": "panel", "keys": ["a.current_ma"]}}' |
    socat -t 5 - UNIX-CONNECT:/run/ledctl/ledctl.sock

{"jsonrpc":"2.0","id":1,"result":{"settings":{"a.current_ma":20}}}
```

# DESCRIPTION

*ledctld*(8) listens on a Unix stream socket. Each line, in either direction, is
one JSON text in UTF-8: a request, a batch, an answer or a notification. The
JSON is strict: no comments, trailing commas, byte-order mark or duplicate keys.
Blank lines are ignored, CR before the newline is allowed, and the last line
needs no newline.

The daemon supports all of JSON-RPC 2.0. An id comes back exactly as it was
written. Parameters are given by name, and an unknown one is an error. An empty
array means that there are no parameters. An optional parameter may be null,
which is the same as leaving it out.

No call in a batch runs unless the whole batch is valid JSON. A batch is not a
transaction, however: each call succeeds or fails on its own.

Requests may be pipelined. They are started in order, and those for one device
take effect in order, except that *off* overtakes those that are waiting.
Answers come as they are ready, so match them by id.

A client that closes its sending side still gets its answers and notifications.
What a client sent before it closed altogether still takes effect.

Later versions may add members to results and notifications.

# PERMISSIONS

Any local user may call the methods for reading. The others are for operators:
root, the daemon's own user, and the group *ledctl*, as primary or supplementary
group. The daemon goes by the credentials that the client had when it connected.
A notification that is not permitted is dropped. The group's number is looked up
in the background, at most every 5 s, so a group that is made while the daemon
runs may not count at the first try.

# METHODS FOR READING

These cause no bus traffic. A question mark shows an optional parameter.

*status* {device?}
	{version, run, simulated, devices, still_lit?}, with each device under its
	name. See *STATUS*. _still_lit_ is [{device, chip, bus, address, reason}]. It
	is there only while a device that has left the config must be dark and could
	not be switched off yet, and only if the call names no device.

*get* {device, keys?}
	{settings}: the wanted settings under their dotted names, rounded to the
	chip's steps. They do not change while *off*, a fade, derating or compensation
	makes the chip do something else. _keys_ is an array of the names to return.

*export* {device}
	A profile that reproduces the device. See *ledctl-profile*(5).

*profiles* {}
	{profiles: [{name, chip, description, error?}]}

*subscribe* {device?}
	{run, seq}, where _seq_ is the number of the latest event. Every later event
	of that device, or of all devices if you name none, follows as a notification
	*event*. Calling it again adds another device. The subscription lasts until
	the connection closes.

*events* {run?, since?}
	{run, events, missed}: the kept events with a number above _since_, oldest
	first. _missed_ is true if some of them are no longer kept, or if _run_ or
	_since_ is from another start of the daemon; then all kept events are given.
	The latest 1,024 are kept, in at most 256 KiB.

*history* {device}
	{device, columns, rows}: up to 600 rows of readings, at most one a second,
	oldest first. The first column is *time*, in Unix seconds. A row has the
	highest value that each quantity had in its second, so that no peak is lost.
	Setting the system's clock shifts all rows alike.

*metrics* {}
	{text}, in Prometheus's text format.

*rpc.discover* {}
	An OpenRPC document with the schema of every parameter and result. Each
	method's *x-access* is *read* or *operate*.

# METHODS FOR OPERATORS

A change is answered once it has been written and read back, with {changes,
writes, warnings, saved}. _changes_ is [{key, from, to}], _writes_
is [{register, value, name}] in the order written, and _saved_ is false if the
change could not be stored. With _dry_run_ true, nothing is written. The strobes
by which the daemon reads a current back are not listed as writes.

With _fade_ms_, at most 3,600,000, the light moves to its new value in that
time. The answer comes when the fade has begun and its target is saved. It then
has _fade_ms_, which is 0 if the change was made in one step, and for a fade
that began a _fade_id_, which the event *fade_end* repeats. A dry run gives the
_fade_ms_ that a board with edges would have, and the writes that would reach
the fade's target in one step.

*set* {device, settings, dry_run?, fade_ms?}
	A change: lays _settings_, nested or dotted, over the profile. A value may
	be text as on the command line, such as "20mA". Null removes an override.

*adjust* {device, by, dry_run?, fade_ms?}
	A change: moves each setting in _by_ by a step from its wanted value, such
	as {"brightness_percent": -10} or {"ch0.current_ma": "0.05A"}. Steps from
	several clients add up. A step stops, with a warning, at the end of the
	setting's range or at a limit.

*apply* {device, profile, dry_run?, fade_ms?}
	A change: replaces the profile and drops the overrides. _profile_ is a name
	or a profile object, and never a path.

*revert* {device, dry_run?, fade_ms?}
	A change: goes back to the config's profile, and drops the overrides.

*off* {device?}
	A change: holds the outputs off until *on*. Without a device, it switches
	every light off and leaves the reclockers alone. The result also has
	_devices_, the names of those that it reached. An earlier *on* that is still
	queued is answered *busy*. The call fails if a chip cannot be reached, but the
	daemon remembers it and darkens the chip when it answers again. A chip that
	has an *enable_gpio* is then powered down, and the call succeeds with a
	warning.

*on* {device?, all?, for_ms?, fade_ms?}
	A change: lifts an *off* or a trip. It needs either a device, or _all_ true.
	_all_ lifts *off* from every light, but no trip, and its result has
	_devices_. With _for_ms_, at most a day, the device goes off by itself after
	that time, unless another *on* comes first. _all_ with _for_ms_ renews every
	timer that is running, and _all_ alone cancels none.

*suspend* {}
	A change, with _devices_. Darkens those that have *"on_exit": "off"*, and
	keeps them dark until *resume*.

*resume* {}
	{}. Reads every chip again, and ends *suspend*. It lifts no *off* or trip.

*reset* {device, soft?}
	A change: resets the chip and restores its settings, if the daemon has any
	for it. _soft_ only makes a reclocker lock afresh.

*calibrate* {device}
	A change: calibrates an LDS8160's temperature sensing.

*diagnose* {device}
	{alarms, faults}: runs the chip's diagnostics. _alarms_ is as in *status*,
	and _faults_ names the active ones.

*selftest* {device}
	{checks: [{id, verdict, detail}]}: checks on the chip what ledctl assumes of
	it. _verdict_ is *pass*, *fail* or *manual*.

*reg.read* {device, register}
	{register, value, name}. A register or value is given as a number or as text
	such as "0x4d", and comes back as a number.

*reg.write* {device, register, value?, dry_run?}
	A change: overrides one register, if the config has *allow_raw_writes*. A
	null _value_ removes that override.

*reg.dump* {device}
	{registers: [{register, value, name}]}, for every documented register.

*trace* {device}
	{}. The device's bus transfers follow as notifications *transfer*.

*reload* {dry_run?}
	{added, removed, changed, settings?, warnings}: reads the config and the
	profiles again. If it fails, the old ones stay in force. _settings_ names
	the keys outside _devices_ that changed, such as "metrics.listen". A dry run
	gives the same result, changes nothing and touches no chip.

*config* {}
	{path, text}: the config file as it is on the disk now.

*sim* {device?, controls?}
	{devices}: the facts of each simulated chip, after applying _controls_, such
	as {"temperature_c": 90}. If you name no device, each control is applied to
	every chip that supports it. This method needs *--simulate*.

# STATUS

*chip*, *bus*, *address*
	As in the config. The address is text such as "0x4d", or null on SPI.

*state*, *reason*
	The state is *starting*, *ok*, *absent*, *stalled*, *wrong_chip* or *failed*.
	The reason explains any state other than *ok*.

*output*, *output_reason*
	*on*, *off* or *tripped*. The reason says in words why the output is not
	*on*, and is null while it is.

*dark_by*
	While the output is *on*, the setting that keeps every output dark all the
	same, such as *standby*. Otherwise it is null.

*fade*, *off_in_ms*
	{remaining_ms} while a fade is under way, and what is left of the time that
	*on* was given. Each is null otherwise.

*managed*, *saved*
	_managed_ is false while the daemon only watches the chip. _saved_ is false
	while the daemon cannot store the device's state.

*profile*, *overrides*, *register_overrides*
	_profile_ is the profile's name. It is null if there is no profile, or if the
	profile was given as an object. _overrides_ has the values from *set*.
	_register_overrides_ has those from *reg.write*, and is left out if there are
	none.

*limits*
	Those of *max_current_ma*, *warn_c* and *trip_c* that the config gives.

*readings*, *age_ms*
	A reading is a number, a boolean or a word, or null if it is out of date.
	_age_ms_ is the time since the last good poll, and null before the first.

*alarms*
	{active, count, severity} for each alarm that is being watched. _count_ is
	how often it was raised since the daemon started. _severity_ is *critical*
	or *warning*.

*counters*
	*polls*, *bus_errors*, *repairs*, *missed_polls*, *failovers*, and *misreads*,
	which are reads that a second look contradicted.

# NOTIFICATIONS

*event* {run, seq, time, device, type, name, ...}
	_run_ changes at each start of the daemon, _seq_ counts from 1 across all
	devices, and _time_ is in Unix seconds. The rest depends on _type_:

	*alarm_raised*, *alarm_cleared*: _name_ is the alarm, with its _severity_.

	*state*: _name_ is the new state, with its _reason_.

	*changed*: _name_ is the cause: *set*, *adjust*, *apply*, *revert*, *on*,
	*off*, *trip*, *reload*, *failover*, *reset*, *calibrate*, *reg.write* or
	*fade_end*. It has _output_, and where they apply _changes_, the caller's
	_uid_, _fade_ms_, _fade_id_ and _for_ms_. A *trip*, a *failover*, and an
	*off* whose time ran out have a _reason_. *fade_end* follows each fade, with
	_completed_ false if the fade was cut short, or if the chip shows that its
	last step has not come into force.

	*repaired*: _name_ is *reset* or *drift*, with the _writes_.

*transfer* {time, device, op, register, value, name, error?}
	_op_ is *read* or *write*. _value_ is null if a read failed.

# ERRORS

An error is {code, message, data: {kind, key?, errors?}}. The message is for
people, and _kind_ for programs. _key_ is the setting or parameter at fault. If
input has several faults, _errors_ lists them, and the message has one on each
line.

[[ *Code*
:[ *Kind*
:< *Meaning*
|  -32700
:  invalid, limit
:  Not JSON, or nested too deeply.
|  -32600
:  invalid, limit
:  Not a request, or too large a one.
|  -32601
:  invalid
:  No such method.
|  -32602
:  invalid
:  A bad parameter, setting, profile or config.
|  -32000
:  device
:  The chip or its bus failed.
|  -32001
:  busy
:  No room at present, overtaken by *off*, or inhibited.
|  -32002
:  timeout
:  The chip was not reached within 3 s.
|  -32003
:  too_hot
:  The device has not cooled yet.
|  -32004
:  permission
:  For operators only.
|  -32005
:  limit
:  A limit of the config or of this page would be exceeded.
|  -32006
:  unknown_device
:  No such device.
|  -32007
:  unknown_profile
:  No such profile.

An error with a null id is about a whole line, or is the last line before the
daemon closes the connection. The daemon may close it before the client has
written anything, so read from the socket even if writing fails.

# LIMITS

Each refusal names its limit.

A line: 1 MiB
	A longer line is refused, and the next one is served. After 8 MiB without a
	newline the connection is closed.

Nesting: 32. A batch: 1,024 calls. A call: 4,096 values
	A line that exceeds one of these is refused, and none of it runs.

The answers of one batch: 4 MiB
	Beyond that, the batch's remaining requests are not run, and each gets an
	error.

Unanswered requests: 1,024 for a connection
	At that number the daemon stops reading, until it has answered some.

Unsent output: 4 MiB for a connection
	If answers exceed it, the daemon starts no more requests, and closes the
	connection if the client reads nothing for 2 s. The daemon sees reading only
	in pieces of about 36 kB, so less than that may count as nothing. If
	notifications exceed the limit, the daemon closes the connection at once.

Unfinished lines and unsent output of all clients: 32 MiB
	Beyond that, the connection that holds the most is closed. The limit applies
	separately to users who may only read and to operators.

Connections: 1,024
	The last 64 are kept for operators, and a user who may only read gets 64.
	There are fewer under a low *RLIMIT_NOFILE*: an eighth of it (6 to 256) is
	kept for buses and files, and an eighth (4 to 64) for operators. A connection
	that exceeds the limit is answered *busy* and closed.

# SEE ALSO

*ledctl*(1), *libledctl*(3), *ledctl-profile*(5), *ledctld.json*(5), *ledctld*(8)
