ledctld.json(5)

# NAME

ledctld.json - which chips a board has, and their limits

# SYNOPSIS

_/etc/ledctl/ledctld.json_

# DESCRIPTION

The config holds facts about the board. What each chip should do is in its
profile, which *ledctl-profile*(5) describes. The section FILE FORMAT of that
page applies to the config too. *ledctl validate* checks a config and its
profiles, and *ledctl reload* makes it take effect.

```
{
  "poll_ms": 250,
  "devices": {
    "panel": {
      "chip": "lds8160", "i2c": 1, "address": "0x11",
      "profile": "panel-day",
      "temperature_source": "/sys/class/thermal/thermal_zone0/temp"
    },
    "engine": {
      "chip": "m08889", "i2c": "/dev/i2c-1", "address": "0x4d",
      "profile": "cinema", "on_exit": "off",
      "limits": { "max_current_ma": 1200, "warn_c": 85, "trip_c": 105 }
    },
    "sdi": { "chip": "m08045", "spi": "/dev/spidev0.0" }
  }
}
```

A relative path starts at the config's folder, or at the working directory if
the config comes through a pipe.

# TOP LEVEL

*devices*
	Required. An object with up to 1,024 devices, each under its name. It may be
	empty. A name is any printable text of up to 127 bytes that does not start
	with "-". Two names may not differ in letter case alone.

*poll_ms*
	How often each chip is polled: 10 to 3,600,000. Default: 250.

*profile_dir*
	The folder of the profiles. Default: _profiles_.

*metrics.listen*
	A numeric address and port, such as "127.0.0.1:9788" or "[::1]:9788", on
	which to serve _/metrics_ over HTTP. Default: none. The packaged service may
	not open ports itself, and gets this one from a socket unit: see
	*ledctld*(8).

# DEVICES

## Chip and bus

*chip*
	Required: *lds8160*, *m08888*, *m08889*, *m08035* or *m08045*.

*i2c*
	The bus: a node ("/dev/i2c-1"), a number, an adapter's name as *i2cdetect -l*
	shows it, or a sysfs path. The path may be that of the adapter, or of anything
	above it that has exactly one adapter. The channels of a multiplexer on that
	adapter do not count.

	Numbers can change between boots, so a name or a path is looked up each time
	the bus is opened. Either may contain *\**, which stands for any text, and
	must then match exactly one thing. A USB bridge gets a new name and path each
	time it is plugged in, so give its port: "/sys/bus/usb/devices/1-1".

*address*
	Required with *i2c*. The 7-bit address, as "0x4d", "4Dh" or a decimal number.
	"40" in quotes could be hex or decimal, and is refused. So is an address that
	the chip cannot have; *ledctl describe* lists those that it can. If you give
	an 8-bit address from a datasheet, the message names the 7-bit one.

*spi*
	A spidev node, in place of *i2c* and *address*. For the M08888, M08035 and
	M08045. The format of the transfers has not been confirmed on silicon, and is
	least certain for the M08888, so prefer I2C where the board has it. The
	controller must be full duplex.

*spi_hz*
	The SPI clock, from 1000 to the chip's limit. A reclocker's limit is 5, 20 or
	40 MHz according to its I/O supply, which ledctl cannot check. Default:
	1000000, or the device tree's *spi-max-frequency* if that is lower.

Two devices cannot share an SPI node, or an address on one bus.
*ledctl validate* recognises that 1, "/dev/i2c-1" and a link to that node are
the same bus, but it does not look up adapters' names. It refuses a node's name
without its path, such as "i2c-1" or "0.0". The daemon only warns of that, and
starts the other devices.

The daemon locks each chip that it uses. If a second daemon is given the same
chip, it cannot use that device.

## Control

*profile*
	A profile's name: "cinema" is _cinema.json_ in *profile_dir*. Without a
	profile the daemon only watches the chip. It then writes only the bits that
	clear an alarm or request a reading. After a *set*, *apply* or *off* it takes
	control of the chip, starting from the settings that it found, until *revert*.

*on_exit*
	What the outputs do when the daemon stops. With *keep*, the default, they stay
	as they are. With *off* they are switched off, and also before the machine
	sleeps. *off* needs a profile.

*poll_ms*
	This device's own poll period.

*on_reset*
	What a light does after the daemon finds its chip reset or power-cycled. With
	*restore*, the default, it is lit again. With *off*, its settings are restored,
	but it stays tripped until *ledctl on*, across restarts. A chip that is found
	at its power-up values when the daemon starts is lit as usual. Not for
	reclockers.

*frame_ms*
	For the M08888 and M08889, which put a new current into force only at an edge
	of Ix_ON, the input pin that switches a channel on. The daemon normally reads
	the current back to confirm that. With this key you promise that the board
	gives an edge at least this often, and the daemon waits that long instead. Use
	it only if the read-back does not work on your chip. From 1 to 1000.

*allow_raw_writes*
	Permits a profile's *registers*, *ledctl reg write*, and settings that remove
	a protection. The limits still apply. Default: false.

## GPIO lines

A line is given as text: "gpiochip0:17", "/dev/gpiochip0:17", or its name as
*gpioinfo* shows it. To say how it is wired, give an object:

```
"inhibit_gpio": { "line": "gpiochip0:17", "active": "low", "bias": "pull_up" }
```

*active* is the level that means enabled, inhibited or alarm: *high* or *low*.
The default is *high*, except for the *enable_gpio* of an M08889. *bias* is
*pull_up*, *pull_down* or *none*. Without it the controller's pull resistor stays
as the board has set it.

*alarm_gpio*
	The input that is wired to the chip's alarm pin. An edge in either direction
	triggers a poll at once.

*enable_gpio*
	The output that enables or powers the chip: the LDS8160's EN (active high),
	the M08889's DIS (active low), or a switch in any chip's supply. The daemon
	activates it before it starts the chip. If a light must be dark and the bus
	has not confirmed that within 200 ms, the daemon deactivates the line.

	When the daemon exits or dies, the kernel releases the line. Some controllers
	then keep its level, and others let it float. Fit a resistor that pulls the
	line to its inactive level, so that a floating line means a dark chip: a
	pull-down for EN, and a pull-up for DIS. A floating DIS only reduces the
	current. For a controller that keeps the level, use *"on_exit": "off"*.

*enable_delay_ms*
	How long the chip needs after *enable_gpio* becomes active: 0 to 10,000.
	Default: 1 for the LDS8160, otherwise 10.

*inhibit_gpio*
	An input that forbids light while it is active, or while it cannot be read.
	The device then stays dark until *ledctl on*, across restarts. This is a
	convenience, and no certified interlock. Not for reclockers.

Several devices may share an alarm or inhibit line, if they give it the same
*active* and *bias*. An enable line can have no other use. *ledctl validate* does
not look up lines' names, so spell a shared line the same way everywhere.

## Limits

A profile or request that exceeds a limit is refused. The two limits for
temperature can be given only to a device that has a profile and a source of
temperature.

*limits.max_current_ma*
	The most that any one output may carry. It is the nominal current: an M08888
	or M08889 can deliver up to 8 % more. A chip without a profile is switched
	off if it is found to hold more than this. Not for reclockers.

*limits.warn_c*
	Raises the alarm *temperature_warning*, which clears 2 °C lower. From -60 to
	200, and below *trip_c*.

*limits.trip_c*
	Raises *temperature_trip* and switches the outputs off, across restarts, until
	*ledctl on*. *on* is refused until the device is 2 °C below *trip_c*. If three
	polls in a row give no temperature, or the last reading is too old, the
	outputs are held off until there is a cool reading again. From -60 to 200.

## Temperature

The M08888 and M08889 have a sensor of their own. It reads at most 125 °C, plus
any offset. A limit above that acts as soon as the sensor reads its maximum.
Other chips have a temperature only through *temperature_source*.

*temperature_source*
	Takes the place of the chip's own sensor. One of:

	- the path of a file of millidegrees, as hwmon and thermal zones have. It
	  may contain *\**, and must then match exactly one file at each reading;
	- *hwmon:*_NAME_*/temp1*, an input of the hwmon device of that name;
	- *device:*_NAME_, the temperature of another device, which must have one.
	  That device is polled at least as often as this one. Such references
	  cannot form a cycle.

	A source that cannot be read raises *temperature_source_lost*. So does an
	hwmon input whose _tempN_fault_ is set. A file that only ever holds small
	numbers, such as 95, draws a warning that millidegrees are expected.

*temperature_range_c*
	The readings that are believed, as [_low_, _high_], before any offset. A
	reading outside the range counts as no reading. By default the range for a
	file is -60 to 200. For a chip's own sensor, every code but the lowest is
	accepted.

*temperature_max_age_s*
	For a *temperature_source* that is an ordinary file, which some program keeps
	up to date. A file that was not modified for this long counts as no reading.
	From 0.1 to 604,800. Default: no limit.

*temperature_offset_c*
	Added to the device's temperature, as a one-point calibration: -100 to 100.
	Default: 0.

## Chips that cannot be read

*identify*
	If true, the daemon checks that the right chip answers before it first writes.
	Default: true.

*verify*
	If true, the daemon reads every write back, and repairs registers that change.
	If false, it does neither. It then cannot know what the chip holds, so it
	resets the chip before its first write. Default: true.

With both false the chip is never read. It then has no readings or alarms of its
own, and its sensor cannot be used as a source of temperature.

# FILES

_/usr/share/ledctl/config.schema.json_
	The JSON Schema. Name it in *$schema* for an editor to complete the keys.

# SEE ALSO

*ledctl*(1), *ledctl-profile*(5), *ledctld*(8)
