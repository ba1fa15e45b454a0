#!/usr/bin/env bash
# A run script that makes Sapporo behave as its own does, but without Docker: it starts the engine and nothing more.
# Sapporo calls it with the run's folder. With WES_KEEP_OUTDIR set, the `outdir` among the parameters stays in force.
run=$1
engine_group=

put() { printf '%s\n' "$2" >"$run/.$1.new" && mv "$run/.$1.new" "$run/$1"; }

finish() {
  put exit_code.txt "$2"
  put end_time.txt "$(date -u +%FT%TZ)"
  put state.txt "$1"
  exit 0
}

stop() {
  if [[ -n $engine_group ]]; then
    kill -TERM -- "-$engine_group" 2>/dev/null
    for _ in {1..50}; do
      kill -0 "$engine_group" 2>/dev/null || break
      sleep 0.1
    done
    kill -KILL -- "-$engine_group" 2>/dev/null
  fi
  finish "$1" "$2"
}

stop_if_canceled() { [[ $(<"$run/state.txt") != CANCELING ]] || stop CANCELED 138; }

trap 'stop CANCELED 138' USR1
trap 'stop SYSTEM_ERROR 143' TERM INT HUP
put run.pid $$

engine=$(jq --raw-output .workflow_engine "$run/run_request.json")
url=$(jq --raw-output .workflow_url "$run/run_request.json")
read -ra options <"$run/workflow_engine_params.txt"
case $engine in
nextflow)
  command=(nextflow run "$url" "${options[@]}" -params-file workflow_params.json)
  [[ -n $WES_KEEP_OUTDIR ]] || command+=(--outdir "$run/outputs")
  ;;
cwltool) command=(cwltool --no-container --outdir "$run/outputs" "${options[@]}" "$url" workflow_params.json) ;;
*)
  echo "no native engine for $engine" >&2
  finish EXECUTOR_ERROR 127
  ;;
esac

cd "$run/exe" || finish SYSTEM_ERROR 1
put cmd.txt "${command[*]@Q}"
stop_if_canceled
put state.txt RUNNING
setsid "${command[@]}" &
engine_group=$!
wait "$engine_group"
code=$?
engine_group=
stop_if_canceled
((code == 0)) || finish EXECUTOR_ERROR "$code"
sapporo-cli dump-outputs "$run" || finish SYSTEM_ERROR 1
finish COMPLETE 0
