ledctl(1)

# NAME

ledctl - control LED drivers, laser drivers and SDI reclockers

# SYNOPSIS

*ledctl* [*-s* _socket_] [*--json*] _verb_ [_argument_...]

# VERBS THAT NEED NO DAEMON

; validate, describe, schema

; lut, balance

*import* _chip_ _file_ [*--address* _address_] [*--bus* _bus_]
	Prints the profile that sets a chip up as _file_ does (*-* is standard
	input). It runs nothing, and reads:

	- Output of *i2cdump*(8) in byte mode or of *reg dump*, whole or a range,
	  with or without the prompts and banner around it.
	- A shell script or a pasted session with *i2cset*(8) lines. Masks, word
	  and I2C block modes, variables, functions and *for* loops over words are
	  followed. As for i2cset, a number is decimal unless it starts with 0x
	  (hex) or 0 (octal).
	- A list like *1E=8A 00=A0*, all in hex.

	A register that the file does not give counts as holding its power-up
	value. If the file addresses several devices that could be the chip,
	choose one with *--address* or *--bus*.

	The profile always passes *validate*. Warnings name what it leaves out:
	other devices, commands, reserved bits, values that break a rule, and
	writes that depend on a condition, on arithmetic or on a command's output.
	They also point out a register that is written twice while the same one of
	another bank or channel never is. A damaged line, or a dump of another
	chip, is an error. With *--json* the result is *{profile, warnings}*.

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

# SEE ALSO

*ledctld*(8), *libledctl*(3)
