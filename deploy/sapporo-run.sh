#!/bin/sh
# pipeyard's run script for a Sapporo that has `pipeyard`, `nextflow` and `git` on its PATH:
#
#   sapporo --run-sh /path/to/sapporo-run.sh
if command -v pipeyard >/dev/null; then
  exec pipeyard sapporo-run "$1"
fi
echo "pipeyard's run script: pipeyard is not on Sapporo's PATH" >&2
echo SYSTEM_ERROR >"$1/state.txt"
