# shellcheck shell=bash
# The checks on the USB bridge, in the order of tests/vm/guest. The currents are those of the profiles, as
# the simulated chips measure them.

sets_up_bridge() {
    [[ -e /usr/sbin/ledctld ]] || quietly dpkg --install ./*.deb
    # Only the walk's chip needs it, and its reads would fill the trace.
    ! systemctl --quiet is-active selfclear || systemctl stop selfclear
    systemctl stop ledctld
    rm -rf /var/lib/ledctl/*
    cp -r tests/vm/etc/profiles tests/vm/bridge_etc/. /etc/ledctl
    prepare_for_bridge
    plug_bridge
    same 'the nodes' "$(stat -L --format '%G %a' "/dev/i2c-$(bridge_bus)" /dev/bridge-gpio | xargs)" \
        'i2c 660 gpio 660'
}

runs_demo() {
    runuser -u reader1 -- /usr/bin/ledctl demo -- ledctl --json status |
        jq --exit-status '.simulated and .devices.engine.chip == "m08889"' >/dev/null
}

# scan_finds 'DEVICE...'
scan_finds() {
    [[ $(ctl scan 2>/dev/null) == *"/dev/i2c-$(bridge_bus) "*CP2112* ]]
    ctl scan 'CP2112 SMBus Bridge on hidraw*' --yes >/run/scanned.json 2>/dev/null
    same 'the chips' "$(jq --raw-output '.devices | keys | join(" ")' /run/scanned.json)" "$1"
    quietly ctl validate /run/scanned.json
}

board_is_lit() {
    chip_has panel lit=1 a.current_ma=20 b.current_ma=15 c.current_ma=10 &&
        chip_has engine lit=1 ch0.current_ma=200 ch0.peak_ma=200 startup_violations=0 &&
        chip_has laser lit=1 ch0.current_ma=200 &&
        chip_has sdi input=2 &&
        status_has '[.panel, .engine, .laser, .sdi] | all(.state == "ok" and .output == "on")'
}

starts_behind_enable_lines() {
    chip_has panel enable=0 lit=0
    chip_has engine enable=0 lit=0
    systemctl start ledctld
    eventually board_is_lit
}

shows_missing_chip() {
    eventually status_has '.missing.state == "absent"'
}

enable_edges() {
    echo "$(fact panel enable_edges) $(fact engine enable_edges)"
}

keeps_enable_lines() {
    local edges pid
    edges=$(enable_edges)
    systemctl restart ledctld
    eventually board_is_lit
    same 'the edges after a restart' "$(enable_edges)" "$edges"

    edit "$CONFIG" '.devices.panel.limits.max_current_ma = 22 | .devices.engine.enable_delay_ms = 20'
    systemctl reload ledctld
    eventually status_has '.panel.limits.max_current_ma == 22'
    eventually board_is_lit
    same 'the edges after a reload' "$(enable_edges)" "$edges"

    pid=$(service_property MainPID)
    kill -KILL "$pid"
    eventually runs_as_other_than "$pid"
    eventually board_is_lit
    same 'the edges after kill -9' "$(enable_edges)" "$edges"
}

# is_tripped DEVICE WORDS: the chip is dark, and the status gives these words among its reasons.
is_tripped() {
    chip_has "$1" lit=0 && status_has ".$1 | .output == \"tripped\" and (.output_reason | test(\"$2\"))"
}

# switch_on DEVICE...: as soon as the daemon allows it.
switch_on() {
    local device
    for device; do
        eventually ctl on "$device" >/dev/null
    done
    eventually board_is_lit
}

trips_on_heat() {
    local edges
    chip engine temperature_c=115
    eventually is_tripped engine trip_c
    exits 1 ctl on engine
    chip engine temperature_c=25
    eventually status_has '.engine.readings.temperature_c | . != null and . < 40'
    is_tripped engine trip_c
    edges=$(enable_edges)
    switch_on engine
    same 'the edges after ledctl on' "$(enable_edges)" "$edges"
}

inhibit_darkens() {
    chip engine inhibit=true
    eventually is_tripped engine inhibit_gpio
    eventually is_tripped laser inhibit_gpio
    exits 1 ctl on laser
    chip_has laser lit=0
    chip_has panel lit=1
    chip engine inhibit=false
}

obeys_inhibit() {
    inhibit_darkens
    systemctl restart ledctld
    eventually status_has '[.engine, .laser] | all(.state == "ok" and .alarms.inhibit.active == false)'
    is_tripped engine inhibit_gpio
    is_tripped laser inhibit_gpio
    switch_on engine laser
}

# laser_poll_ms NUMBER
laser_poll_ms() {
    edit "$CONFIG" ".devices.laser.poll_ms = $1"
    systemctl reload ledctld
}

# counter DEVICE NAME
counter() {
    ctl --json status | jq --exit-status ".devices.$1.counters.$2"
}

polls_on_alarm_pin() {
    local polls
    # With polls this rare, only the pin can cause one. The reload causes one too, hence the second edge.
    trap 'chip laser ch0=ok; laser_poll_ms 250' EXIT
    laser_poll_ms 3600000
    chip laser ch0=over_current
    eventually status_has '.laser.alarms["ch0.over_current"].active'
    polls=$(counter laser polls)
    chip laser ch0=ok
    eventually status_has ".laser.counters.polls > $polls"
}

restores_after_power_cycle() {
    local repairs
    repairs=$(counter engine repairs)
    chip engine power_cycle
    chip panel power_cycle
    eventually status_has ".engine.counters.repairs > $repairs"
    eventually board_is_lit
}

is_unpowered() {
    chip_has "$1" enable=0 lit=0 && status_has ".$1.output_reason | test(\"unpowered\")"
}

darkens_on_dead_bus() {
    trap revive_bus EXIT
    kill_bus
    # The engine has a trip_c, so it must go dark once its temperature is lost.
    eventually is_unpowered engine
    chip_has panel enable=1 lit=1
    exits 0 ctl off panel
    eventually is_unpowered panel
    # The laser has no enable line, so nothing can reach it.
    exits 1 ctl off laser
    chip_has laser lit=1

    revive_bus
    eventually chip_has laser lit=0
    eventually chip_has engine lit=1
    chip_has panel lit=0
    switch_on panel laser
}

second_is_refused() {
    LEDCTL_SOCKET=/run/second/sock status_has '.panel | .state == "failed" and (.reason | test("second ledctld"))'
}

refuses_second_daemon() {
    mkdir -p /run/second/profiles
    jq '{devices: {panel: .devices.panel | del(.enable_gpio)}}' "$CONFIG" >/run/second/config.json
    echo '{"chip": "lds8160", "settings": {"a.current_ma": 5}}' >/run/second/profiles/panel.json
    chip panel clear
    trap 'systemctl stop second' EXIT
    systemd-run --quiet --unit second \
        ledctld -c /run/second/config.json --socket /run/second/sock --state-dir /run/second/state
    eventually second_is_refused
    chip_has panel writes=0
    board_is_lit
}

# while_asleep COMMAND...: runs it in the place of the sleep itself, once sleep.target is reached.
while_asleep() {
    systemd-run --quiet --service-type oneshot --property StandardOutput=truncate:/run/asleep \
        --property Requires=sleep.target --property After=sleep.target "$@"
    eventually exits 3 systemctl is-active sleep.target
    cat /run/asleep
}

darkens_for_sleep() {
    local seen
    board_is_lit
    seen=$(while_asleep sh -c "/payload/simchip $CHIPS/laser; /payload/simchip $CHIPS/engine")
    same 'the laser and the engine during the sleep' "$(grep ^lit= <<<"$seen" | xargs)" 'lit=0 lit=1'
    eventually board_is_lit
}

bridge_names() {
    cat "/sys/class/i2c-dev/i2c-$(bridge_bus)/name"
    readlink /dev/bridge-gpio
}

holds_lines() {
    same 'the number of GPIO lines that the daemon holds' \
        "$(find "/proc/$(service_property MainPID)/fd" -lname '*gpio-line*' | wc -l)" "$1"
}

survives_replug() {
    local pid names
    pid=$(service_property MainPID)
    names=$(bridge_names)
    # The kernel does not reuse the number of a node that is still open, so both names will change.
    exec 3</dev/hidraw0 4</dev/bridge-gpio
    trap 'systemctl --quiet is-active bridge || plug_bridge' EXIT
    unplug_bridge
    chip_has panel lit=0
    chip_has engine lit=0
    eventually status_has 'all(.state != "ok") and .laser.state == "absent" and .laser.alarms.inhibit.active'
    # A line that stayed open would keep its GPIO chip's number from being used again.
    eventually holds_lines 0

    plug_bridge
    same 'the names that have stayed' "$(bridge_names | grep -Fx "$names")" ''
    eventually chip_has panel lit=1
    # A line that is missing counts as an inhibit. The laser could not be darkened until now.
    eventually is_tripped laser inhibit_gpio
    is_tripped engine inhibit_gpio
    switch_on engine laser
    eventually holds_lines 4
    same 'the process' "$(service_property MainPID)" "$pid"
}

obeys_inhibit_after_replug() {
    inhibit_darkens
    switch_on engine laser
}

# The daemon saves the ID when it has to leave a light on that should be off.
knows_boot_id() {
    trap 'chip laser fail=0' EXIT
    exits 2 in_service ls /proc/sys/kernel/random/boot_id
    chip laser fail=1000000
    systemctl stop ledctld
    same 'the saved boot ID' "$(jq --raw-output '.devices.laser.boot' /var/lib/ledctl/state.json)" \
        "$(tr -d - </proc/sys/kernel/random/boot_id)"
}

sleep_starts_nothing() {
    local started
    started=$(service_property ExecMainStartTimestampMonotonic)
    while_asleep true
    exits 3 systemctl is-active ledctld
    same 'the time of the last start' "$(service_property ExecMainStartTimestampMonotonic)" "$started"
}

imports_kernel_trace() {
    local bus
    bus=$(bridge_bus)
    forget_transfers
    echo 1 | tee "$TRACE"/events/{i2c,smbus}/enable "$TRACE/tracing_on" >/dev/null
    # The currents of banks A, B and C, at 0.125 mA a step. The last write fails.
    i2cset -y "$bus" "$PANEL" 0x00 0x64
    i2ctransfer -y "$bus" "w2@$PANEL" 0x01 0x28
    i2cset -y "$bus" "$PANEL" 0x02 0x10
    i2cget -y "$bus" "$PANEL" 0x01 >/dev/null
    chip panel fail=1
    exits 1 i2cset -y "$bus" "$PANEL" 0x02 0xa0
    echo 0 | tee "$TRACE"/events/{i2c,smbus}/enable >/dev/null
    cat "$TRACE/trace" >/run/trace.txt

    grep -q ' i2c_write: ' /run/trace.txt
    grep -q ' smbus_write: ' /run/trace.txt
    ctl --json import lds8160 /run/trace.txt >/run/imported.json
    same 'the currents' \
        "$(jq '.profile.settings | .["a.current_ma", "b.current_ma", "c.current_ma"]' /run/imported.json | xargs)" \
        '12.5 5 2'
    jq --exit-status '.warnings | any(test("failed"))' /run/imported.json >/dev/null
}
