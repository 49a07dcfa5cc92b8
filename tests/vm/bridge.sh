# shellcheck shell=bash
# The simulated chips behind the USB bridge, and ways to act on them that do not go through the daemon.

CHIPS=/run/chips

# The driver waits only 50 ms for each answer. On one processor, a real-time bridge answers before the
# driver runs again. simchip takes the chips' locks, so it must not be preempted by ordinary programs either.
REAL_TIME=(chrt --fifo 1)

# The bridge's lines have no names, so a link stands for its GPIO chip, whose number can change.
prepare_for_bridge() {
    mkdir -p $CHIPS /run/udev/rules.d
    echo 'SUBSYSTEM=="gpio", KERNEL=="gpiochip*", DRIVERS=="cp2112", SYMLINK+="bridge-gpio"' \
        >/run/udev/rules.d/60-bridge.rules
    udevadm control --reload
    modprobe --all uhid hid-cp2112
}

plug_bridge() {
    systemd-run --quiet --unit bridge "${REAL_TIME[@]}" /payload/bridge $CHIPS
    eventually test -e /dev/bridge-gpio
    udevadm settle
}

# The kernel holds this up until the daemon has closed the adapter.
unplug_bridge() {
    systemctl stop bridge
    eventually test ! -L /dev/bridge-gpio
}

# The number of the bridge's I2C bus.
bridge_bus() {
    i2cdetect -l | sed -n 's/^i2c-\([0-9]*\).*CP2112.*/\1/p'
}

# chip NAME [CONTROL[=VALUE]...]: sets the simulator's controls, or prints its facts.
chip() {
    "${REAL_TIME[@]}" /payload/simchip "$CHIPS/$1" "${@:2}"
}

# fact CHIP NAME
fact() {
    chip "$1" | sed -n "s/^$2=//p" | grep .
}

# chip_has CHIP FACT=VALUE...: all of them at the same moment. Fractions are cut off.
chip_has() {
    local pair name value
    local -A facts
    while IFS='=' read -r name value; do
        facts[$name]=${value%.*}
    done < <(chip "$1")
    for pair in "${@:2}"; do
        same "${pair%=*} of the $1" "${facts[${pair%=*}]:-}" "${pair#*=}" || return
    done
}

# fail_transfers COUNT: for each chip.
fail_transfers() {
    local name
    for name in panel engine laser sdi; do
        chip $name fail="$1"
    done
}

kill_bus() {
    fail_transfers 1000000
}

revive_bus() {
    fail_transfers 0
}
