#!/usr/bin/env bash
# A RUSTC_WORKSPACE_WRAPPER that adds libFuzzer's coverage and overflow checks
# to Fairlane's own crates. The SDK's builds stay as they are.
exec "$@" -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares -Coverflow-checks=on -Cdebug-assertions=on
