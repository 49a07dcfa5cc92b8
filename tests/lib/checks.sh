# shellcheck shell=bash
# Counting and waiting, for tests written in shell.

PATIENCE=${PATIENCE:-60}
passed=0 failed=0 skipped=0

# eventually COMMAND...: repeats it until it succeeds, for at most $PATIENCE seconds. Shows its last output.
eventually() {
    local output deadline=$((SECONDS + PATIENCE))
    until output=$("$@" 2>&1); do
        if ((SECONDS >= deadline)); then
            printf '%s\ngave up waiting for: %s\n' "$output" "$*" >&2
            return 1
        fi
        sleep 0.1
    done
    [[ -z $output ]] || echo "$output"
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    echo "$output"
    return 1
}

# strictly COMMAND...: runs it in a subshell that stops at its first failure, and sets $status.
# Never call it in a condition, or before && or ||: bash would ignore `set -e` all the way down.
strictly() {
    local options=$-
    set +e
    (
        set -eo pipefail
        "$@"
    )
    status=$?
    [[ $options != *e* ]] || set -e
}

# record NAME STATUS
record() {
    if (($2 == 0)); then
        echo "ok      $1"
        passed=$((passed + 1))
    else
        echo "FAILED  $1"
        failed=$((failed + 1))
    fi
}

# check NAME COMMAND...: one test.
check() {
    strictly "${@:2}"
    record "$1" "$status"
}

# suite NAME COMMAND...: a runner whose last line is its own total, which moves into ours.
suite() {
    local log total failed_before=$failed
    log=$(mktemp)
    strictly copy_output "$log" "${@:2}"
    total=$(tail -n 1 "$log")
    rm -f "$log"
    if [[ $total =~ ^([0-9]+)\ passed,\ ([0-9]+)\ failed(,\ ([0-9]+)\ skipped)?$ ]]; then
        passed=$((passed + BASH_REMATCH[1]))
        failed=$((failed + BASH_REMATCH[2]))
        skipped=$((skipped + ${BASH_REMATCH[4]:-0}))
    else
        status=1
    fi
    if ((status != 0 || failed > failed_before)); then
        echo "FAILED  $1"
        ((failed > failed_before)) || failed=$((failed + 1))
    fi
}

copy_output() {
    "${@:2}" 2>&1 | tee "$1"
}

# Prints the total, and fails unless something passed and nothing failed.
summary() {
    ((skipped == 0)) || echo "$skipped skipped"
    echo "$passed passed, $failed failed"
    ((passed > 0 && failed == 0))
}
