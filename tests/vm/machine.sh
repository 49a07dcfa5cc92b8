# shellcheck shell=bash
# The board inside the virtual machine, and ways to look at it that do not go through the daemon.

PANEL=0x11 SDI=0x20 SENSOR=0x4c ENGINE=0x4d
TRACE=/sys/kernel/tracing

# poke ADDRESS REGISTER=VALUE...
poke() {
    local pair
    for pair in "${@:2}"; do
        i2cset -y 0 "$1" "0x${pair%=*}" "0x${pair#*=}"
    done
}

# holds ADDRESS REGISTER=VALUE...
holds() {
    local pair registers
    read -ra registers < <(i2cdump -y 0 "$1" b | tail -n +2 | cut -c5-52 | paste -s)
    for pair in "${@:2}"; do
        same "register ${pair%=*} of $1" "${registers[16#${pair%=*}]}" "${pair#*=}" || return
    done
}

# The IDs, and the power-up values that matter here, from the datasheets.
power_up_chips() {
    poke $PANEL 00=00 01=00 02=00 03=00 04=00 1e=04 dc=ed
    poke $ENGINE 01=00 72=00 74=3c
    poke $SDI 06=20 07=40 08=c8 09=88 0b=08 0c=02 10=30 16=20 17=c0 18=c8 19=03 81=0b 82=04
    # The LDS8160 ends a calibration by clearing its bit.
    systemctl --quiet is-active selfclear ||
        systemd-run --quiet --unit selfclear /payload/selfclear /dev/i2c-0 $PANEL 0x1f 0x10
}

# The kernel's own driver turns one of the register files into a hwmon sensor.
add_sensor() {
    set_sensor_c 30
    modprobe lm75
    echo lm75 $SENSOR >/sys/bus/i2c/devices/i2c-0/new_device
    forget_transfers
}

set_sensor_c() {
    i2cset -f -y 0 $SENSOR 0x00 "$1" w
}

add_users() {
    useradd --create-home reader1
    useradd --create-home operator1
    echo '%sudo ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/tests
    echo "127.0.0.1 localhost $HOSTNAME" >/etc/hosts
}

# The kernel then records every SMBus transfer, but for the endless reads of selfclear.
trace_transfers() {
    local event
    for event in read write; do
        echo 'comm != "selfclear"' >$TRACE/events/smbus/smbus_$event/filter
        echo 1 >$TRACE/events/smbus/smbus_$event/enable
    done
}

forget_transfers() {
    : >$TRACE/trace
}

# transfers read|write ADDRESS: how many since forget_transfers.
transfers() {
    grep -c "smbus_$1: i2c-0 a=0${2#0x} " $TRACE/trace || true
}

# same WHAT ACTUAL EXPECTED
same() {
    [[ $2 == "$3" ]] && return
    echo "$1 is '$2', not '$3'"
    return 1
}

# exits STATUS COMMAND...
exits() {
    local output actual=0
    output=$("${@:2}" 2>&1) || actual=$?
    same "the exit status of '${*:2}' ($output)" "$actual" "$1"
}

service_property() {
    systemctl show --value --property "$1" ledctld.service
}

# logged FIELD=VALUE...: prints the matching entries of the service's journal, and fails if there is none.
logged() {
    journalctl --quiet --output cat _SYSTEMD_UNIT=ledctld.service "$@" | grep .
}
