# shellcheck shell=bash
# The checks that tests/vm/guest runs, in its order. Register values are worked out from the datasheets.

CONFIG=/etc/ledctl/ledctld.json

# By its path: root's PATH finds ledmon's ledctl first.
ctl() {
    /usr/bin/ledctl "$@"
}

# status_has JQ_CONDITION, on the devices. If it fails, it shows them without their inactive alarms.
status_has() {
    ctl --json status | jq --exit-status --compact-output \
        ".devices | if $1 then true else del(.[].alarms[] | select(.active | not)), false end" |
        sed '/^true$/d'
}

# edit FILE JQ_FILTER
edit() {
    local edited
    edited=$(jq "$2" "$1")
    echo "$edited" >"$1"
}

all_chips_ok() {
    status_has '[.panel, .engine, .sdi] | all(.state == "ok")'
}

installs_beside_ledmon() {
    quietly dpkg --install ./*.deb
    same 'the owners of the two programs' "$(dpkg --search /usr/{,s}bin/ledctl | cut -d: -f1 | xargs)" \
        'ledctl ledmon'
    same 'the units' "$(systemctl is-enabled ledctld{.service,.socket,-resume.service,-metrics.socket} | xargs)" \
        'enabled enabled enabled disabled'
    same 'the service' "$(service_property ActiveState)" active
    # Nothing has loaded i2c-dev but the unit.
    udevadm settle
    same 'the node' "$(stat --format '%U:%G %a' /dev/i2c-0)" 'root:i2c 660'
}

touches_no_bus() {
    status_has 'length == 0'
    same 'the open bus nodes' "$(find "/proc/$(service_property MainPID)/fd" -lname '/dev/i2c-*')" ''
    same 'the number of transfers' "$(grep -c smbus_ "$TRACE/trace")" 0
}

applies_profiles() {
    cp -r tests/vm/etc/. /etc/ledctl
    echo 41500 >/run/ambient
    systemctl restart ledctld
    # No waiting: the service is ready only once each device has had its first try.
    all_chips_ok
    [[ $(service_property StatusText) ]]
}

holds_right_registers() {
    # 0.125 mA a step, and all six LEDs on.
    holds "$PANEL" 00=a0 01=78 02=50 03=3f
    # The required start-up values. 200 mA is the top code of the lowest scale.
    holds "$ENGINE" 00=50 03=80 1f=a0 20=03 61=95 62=2f 63=8f 64=5f 72=01 18=03 19=ff 1a=00
    # Input 2, beside a reserved bit that powers up set.
    holds "$SDI" 07=42 08=c8
}

leaves_driver_alone() {
    status_has '.taken | .state != "ok" and (.reason | test("driver"))'
    # The driver itself reads only register 0 by now, and as a word.
    same 'the number of byte transfers' "$(grep -c "a=0${SENSOR#0x} .* BYTE_DATA" "$TRACE/trace")" 0
}

repairs_register() {
    poke "$PANEL" 01=10
    eventually holds "$PANEL" 01=78
    eventually status_has '.panel.counters.repairs == 1'
}

# in_service COMMAND...: as root, but in the service's control group and namespaces.
in_service() (
    echo $BASHPID >"/sys/fs/cgroup$(service_property ControlGroup)/cgroup.procs"
    exec nsenter --target "$(service_property MainPID)" --mount --net "$@"
)

is_sandboxed() {
    local process
    process=/proc/$(service_property MainPID)
    same 'the user' "$(awk '/^Uid:/ { print $2 }' "$process/status")" "$(id -u ledctld)"
    same 'the privileges' "$(grep -E '^(CapEff|CapBnd|NoNewPrivs|Seccomp):' "$process/status" | xargs)" \
        'CapEff: 0000000000000000 CapBnd: 0000000000000000 NoNewPrivs: 1 Seccomp: 2'
    same 'the network' "$(awk 'NR > 2 { print $1 }' "$process/net/dev")" lo:
    [[ $(readlink "$process/ns/net") != "$(readlink /proc/1/ns/net)" ]]
    exits 0 in_service head -c0 /dev/i2c-0
    exits 1 in_service head -c0 /dev/kmsg
    exits 0 in_service touch /var/lib/ledctl
    exits 1 in_service touch $CONFIG
    exits 2 in_service ls /var/lib/dpkg
    exits 2 in_service ls /home/reader1
}

reads_sensors() {
    eventually status_has '.panel.readings.temperature_c == 30 and .sdi.readings.temperature_c == 41.5'
    set_sensor_c 95
    eventually status_has '.panel.output == "tripped"'
    eventually holds "$PANEL" 03=00
    set_sensor_c 30
    eventually ctl on panel >/dev/null
    holds "$PANEL" 03=3f
}

outsider_only_reads() {
    same 'the current' "$(runuser -u reader1 -- /usr/bin/ledctl get panel a.current_ma)" 20
    exits 4 runuser -u reader1 -- /usr/bin/ledctl set panel a.current_ma=5
    holds "$PANEL" 00=a0
}

operator_sets() {
    exits 0 runuser -u operator1 -- /usr/bin/ledctl set panel a.current_ma=12.5
    holds "$PANEL" 00=64
    exits 1 runuser -u operator1 -- head -c0 /dev/i2c-0
}

journal_has_fields() {
    eventually logged LEDCTL_DEVICE=panel LEDCTL_UID="$(id -u operator1)" >/dev/null
    journalctl --output json LEDCTL_DEVICE=panel LEDCTL_CHIP=lds8160 LEDCTL_ALARM=temperature_trip |
        jq --exit-status --slurp 'map(.MESSAGE_ID | select(test("^[0-9a-f]{32}$"))) | unique | length == 2' \
            >/dev/null
}

reloads() {
    local pid
    pid=$(service_property MainPID)
    edit /etc/ledctl/profiles/panel.json '.settings.b.current_ma = 8'
    systemctl reload ledctld
    eventually holds "$PANEL" 00=64 01=40
    same 'the process' "$(service_property MainPID)" "$pid"
}

# with_bad_config KEY COMMAND...: the command fails, and the journal names the unknown key.
with_bad_config() {
    edit $CONFIG ".$1 = 1"
    exits 1 "${@:2}"
    eventually logged --grep "$1" >/dev/null
}

refuses_bad_reload() {
    trap 'edit $CONFIG "del(.pol_ms)"' EXIT
    with_bad_config pol_ms systemctl reload ledctld
    same 'the service' "$(service_property ActiveState)" active
    all_chips_ok
}

runs_as_other_than() {
    [[ $(service_property MainPID) != "$1" && $(service_property SubState) == running ]]
}

# has_state: the override of operator_sets, over the profile as reloads edited it.
has_state() {
    eventually all_chips_ok
    status_has '.panel.overrides == {"a.current_ma": 12.5}'
    holds "$PANEL" 00=64 01=40 03=3f
}

comes_back_from() {
    local pid
    pid=$(service_property MainPID)
    kill "-$1" "$pid"
    eventually runs_as_other_than "$pid"
    has_state
}

survives_kill() {
    forget_transfers
    comes_back_from KILL
    (($(transfers read "$PANEL") > 0))
    same 'the number of writes to the panel' "$(transfers write "$PANEL")" 0
}

survives_freeze() {
    comes_back_from STOP
    journalctl --quiet --unit ledctld UNIT_RESULT=watchdog | grep -q .
}

is_in_state() {
    same 'the service' "$(service_property ActiveState)" "$1"
}

engine_off_bit() {
    echo $(($(i2cget -y 0 "$ENGINE" 0x01) >> 1 & 1))
}

goes_dark_when_killed() {
    # The restart would light the output again before we could look.
    mkdir /run/systemd/system/ledctld.service.d
    printf '[Service]\nRestart=no\n' >/run/systemd/system/ledctld.service.d/test.conf
    trap 'rm -r /run/systemd/system/ledctld.service.d; systemctl daemon-reload' EXIT
    systemctl daemon-reload
    same 'the off bit while running' "$(engine_off_bit)" 0
    kill -KILL "$(service_property MainPID)"
    eventually is_in_state failed
    same 'the off bit after the kill' "$(engine_off_bit)" 1
    holds "$PANEL" 03=3f
    systemctl start ledctld
    same 'the off bit after a new start' "$(engine_off_bit)" 0
}

stays_stopped() {
    systemctl stop ledctld
    eventually exits 3 systemctl is-active ledctld.socket
    exits 3 runuser -u reader1 -- /usr/bin/ledctl status
    is_in_state inactive
    same 'the off bit' "$(engine_off_bit)" 1
}

refuses_bad_start() {
    trap 'edit $CONFIG "del(.devises)"; systemctl start ledctld' EXIT
    with_bad_config devises systemctl start ledctld
    is_in_state failed
    exits 3 ctl status
}

checks_after_suspend() {
    # With polls this rare, nothing else can find the change.
    edit $CONFIG '.devices.sdi.poll_ms = 3600000'
    systemctl restart ledctld
    poke "$SDI" 07=41
    # The whole of a suspend but the sleep itself, which also hides it from the daemon's clocks.
    echo freezer >/sys/power/pm_test
    holds "$SDI" 07=41
    systemctl start suspend.target
    eventually holds "$SDI" 07=42
}

scrape() {
    exec 3<>/dev/tcp/127.0.0.1/9788
    printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3
    timeout "$PATIENCE" cat <&3
}

serves_metrics() {
    exits 1 bash -c ': </dev/tcp/127.0.0.1/9788'
    systemctl --quiet enable ledctld-metrics.socket
    systemctl restart ledctld
    [[ $(scrape) =~ ledctl_device_up\{device=\"panel\"[^}]*\}\ 1 ]]
}

upgrades() {
    local pid before
    pid=$(service_property MainPID)
    before=$(cat $CONFIG /etc/ledctl/profiles/*)
    quietly dpkg --install upgrade/*.deb
    eventually runs_as_other_than "$pid"
    same 'the config' "$(cat $CONFIG /etc/ledctl/profiles/*)" "$before"
    has_state
    scrape | grep ledctl_device_up >/dev/null
}

purges() {
    rm /etc/ledctl/profiles/*
    quietly dpkg --purge ledctl
    is_in_state inactive
    same 'what is left' "$(find /etc /run/ledctl/ /var/lib -name 'ledctl*' ! -type d ! -path '/var/lib/systemd/*' \
        -o -path /var/lib/ledctl)" ''
}
