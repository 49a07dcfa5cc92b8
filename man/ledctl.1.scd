ledctl(1)

# NAME

ledctl - control LED drivers, laser drivers and SDI reclockers

# SYNOPSIS

*ledctl* [*-s* _socket_] [*--json*] _verb_ [_argument_...]

# VERBS THAT NEED NO DAEMON

; validate, describe, schema

; lut, balance

; import, eeprom

*help* [_verb_]
	Shows the verbs, or one verb's options and examples.

# SEE ALSO

*ledctld*(8), *libledctl*(3)
