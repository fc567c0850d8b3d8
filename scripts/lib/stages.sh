# shellcheck shell=bash
# Runs the functions stage_NAME of scripts/test, and reports how each ended.

# The names of those to run.
stages=()
# The process that runs stages in the background, if there is one.
background=''
outcome=FAILED

is_among() { [[ " ${*:2} " == *" $1 "* ]]; }

# Whether any of these is to run.
is_wanted() {
    local stage
    for stage; do is_among "$stage" "${stages[@]}" && return; done
}

# Adds a row to the report: a name, its seconds, and how it ended.
note_stage() { printf '  %-8s %4d min %02d s  %s\n' "$1" $(($2 / 60)) $(($2 % 60)) "$3" >>"$report/rows"; }

# Whether the stage $1 has run and failed.
has_failed() { grep -qs "^  $1 .*FAILED" "$report/rows"; }

run_stages() {
    local stage began ending
    for stage; do
        is_wanted "$stage" || continue
        say "Stage: $stage"
        began=$SECONDS
        # After `if` or `||`, the stage would go on past a command that fails.
        set +e
        (
            set -e
            "stage_$stage"
        )
        case $? in
        0) ending=passed ;;
        *) ending=FAILED ;;
        esac
        set -e
        note_stage "$stage" $((SECONDS - began)) $ending
    done
}

# Writes to the log, and shows a failure at once.
run_at_lowest_priority() {
    local shell stage from
    shell=$(exec sh -c 'echo $PPID')
    renice -n 19 -p "$shell" >/dev/null
    # Under Linux's idle policy, a node that wakes does not wait for its turn.
    chrt --idle --pid 0 "$shell" 2>/dev/null || true
    for stage; do
        from=$(wc -c <"$report/log")
        run_stages "$stage" >>"$report/log" 2>&1
        if has_failed "$stage"; then
            say "Stage $stage has FAILED in the background. The end of its output:"
            tail -c "+$((from + 1))" "$report/log" | tail -n 100 >&2
            say "Stage $stage has FAILED. The other stages go on, and Ctrl-C stops them"
        fi
    done
}

start_in_background() {
    is_wanted "$@" || return 0
    say "The stages in the background write to $report/log"
    : >"$report/log"
    # A process group of its own, so that all of it can be ended.
    set -m
    run_at_lowest_priority "$@" </dev/null &
    background=$!
    set +m
}

join_background() {
    [[ -n $background ]] || return 0
    say "Waiting for the stages in the background"
    local status=0
    wait "$background" || status=$?
    background=''
    cat "$report/log"
    ((status == 0)) || die "the stages in the background were cut short"
}

print_report() {
    if [[ -n $background ]]; then
        kill -- "-$background" 2>/dev/null || true
        cat "$report/log"
    fi
    note_stage total $SECONDS $outcome
    say "Times"
    cat "$report/rows" >&2
    rm -rf "$report"
}

begin_report() {
    report=$(mktemp -d)
    trap print_report EXIT
    # Otherwise the next stage would start.
    trap 'exit 130' INT
}

end_report() {
    if grep -q FAILED "$report/rows"; then exit 1; fi
    outcome=passed
    say "All stages passed: ${stages[*]}"
}
