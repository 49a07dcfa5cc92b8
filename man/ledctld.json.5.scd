ledctld.json(5)

# NAME

ledctld.json - which chips a board has, and their limits

# SYNOPSIS

_/etc/ledctl/ledctld.json_

# DESCRIPTION

The config holds facts about the board. What each chip should do is in its
profile: see *ledctl-profile*(5), whose section FILE FORMAT holds for the config
too. *ledctl validate* checks a config and its profiles, and *ledctl reload*
makes it take effect.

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
	Required. Up to 1,024 devices by name, or *{}*. A name is any printable text
	of up to 127 bytes that does not start with "-". Two names may not differ in
	letter case alone.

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
	shows it, or the sysfs path of the adapter or its parent. Numbers can change
	between boots; a name or a sysfs path is looked up afresh.

*address*
	Required with *i2c*. The 7-bit address, as "0x4d", "4Dh" or a decimal number.
	"40" in quotes could be either, and is refused. So is an address that the
	chip cannot have (*ledctl describe* lists them); for an 8-bit one from a
	datasheet, the message gives the 7-bit one.

*spi*
	A spidev node, in place of *i2c* and *address*. For the M08888, M08035 and
	M08045. The 4-wire frame is not confirmed on silicon, least of all for the
	M08888: prefer I2C where the board has it.

*spi_hz*
	The SPI clock, from 1000 to the chip's limit. A reclocker's limit depends on
	its I/O supply, which the config does not know: 5, 20 or 40 MHz. Default:
	1000000.

Two devices cannot share an SPI node, or an address on one bus. *ledctl validate*
knows 1, "/dev/i2c-1" and a link to that node for one bus, but does not look up
adapters' names.

## Control

*profile*
	A profile's name: "cinema" is _cinema.json_ in *profile_dir*. Without one the
	daemon only watches, and writes nothing but alarm and read-back strobes; a
	*set*, *apply* or *off* takes the chip over as it was found, until *revert*.

*on_exit*
	What the outputs do when the daemon stops: *keep* (the default) or *off*,
	which needs a profile.

*poll_ms*
	This device's own poll period.

*alarm_gpio*
	The GPIO line that is wired to the chip's alarm pin: "gpiochip0:17", or the
	line's name. An edge triggers a poll at once.

*allow_raw_writes*
	Permits a profile's *registers*, *ledctl reg write*, and settings that remove
	a protection. Limits still bind. Default: false.

## Limits

No profile or request can pass a limit. Limits need a profile, and the two for
temperature need a temperature.

*limits.max_current_ma*
	The most that any one output may carry. It is the nominal current: an M08888
	or M08889 can deliver up to 8 % more. Not for reclockers.

*limits.warn_c*
	Raises the alarm *temperature_warning*, which clears 2 °C lower. From -60 to
	200, and below *trip_c*.

*limits.trip_c*
	Raises *temperature_trip* and switches the outputs off, across restarts,
	until *ledctl on*. That is refused until the device is 2 °C below *trip_c*.
	While the temperature cannot be read, from the third poll on, the outputs
	are held off until a cool reading is back. From -60 to 200.

## Temperature

The M08888 and M08889 have a sensor of their own. It ends at 125 °C, plus any
offset, and a higher limit acts there. Other chips have a temperature only
through *temperature_source*.

*temperature_source*
	Takes the place of the chip's own sensor. One of:

	- the path of a file of millidegrees, as hwmon and thermal zones have;
	- *hwmon:*_NAME_*/temp1*, an input of the hwmon device of that name;
	- *device:*_NAME_, the temperature of another device, which must have one.
	  That device is polled at least as often as this one. Such references
	  cannot form a cycle.

	A source that cannot be read raises *temperature_source_lost*.

*temperature_offset_c*
	Added to the device's temperature, as a one-point calibration: -100 to 100.
	Default: 0.

## Chips that cannot be read

*identify*
	Checks that the right chip answers before the first write. Default: true.

*verify*
	Reads every write back, and repairs registers that change. With false,
	nothing is read back or repaired; and since the chip's content is then
	unknown, the daemon resets it before its first write. Default: true.

With both false the chip is never read. It then has no readings or alarms of its
own, and its sensor is no source of temperature.

# FILES

_/usr/share/ledctl/config.schema.json_
	The JSON Schema. Name it in *$schema* for an editor to complete the keys.

# SEE ALSO

*ledctl*(1), *ledctl-profile*(5), *ledctld*(8)
