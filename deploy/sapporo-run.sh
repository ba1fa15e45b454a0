#!/usr/bin/env bash
# pipeyard's run script for a Sapporo that has `nextflow` on its PATH:
#
#   sapporo --run-sh /path/to/sapporo-run.sh
#
# It runs the exact commit that pipeyard checked, shows the run's tasks while it goes on, makes the results files of
# their own, and can resume. Sapporo calls it with the run's folder. It needs bash 4.4, git, jq, flock and GNU's file tools.
#
# What pipeyard reads lies in outputs/.pipeyard, which Sapporo serves while it grows. What WES has no field for comes
# in the attachment pipeyard.json. src/outside/engine/wes/run_script.rs is the other side of both.
set -uo pipefail
shopt -s nullglob
# Each background job gets a process group, so that one signal stops it with all its children.
set -m

run=$(realpath "$1")
all_runs=${run%/*/*}
launch=$run/exe
records=$run/outputs/.pipeyard
checkouts=${PIPEYARD_CHECKOUTS:-$all_runs/.checkouts}

job='' trace_follower='' outdir='' started=''
options=() variables=()
declare -A inputs

request() { jq --raw-output "$1 // empty" "$run/run_request.json"; }
instruction() { [[ ! -e $launch/pipeyard.json ]] || jq --join-output "$1" "$launch/pipeyard.json"; }
warn() { printf '%s\n' "${1//$'\n'/ }" >>"$records/warnings"; }
named_in_log() { sed -nE "/$2/{s/.*$2//p;q}" "$1/.nextflow.log" 2>/dev/null; }
work_dir_of() { named_in_log "$1" ' - Work-dir: ' | sed -E 's/ \[[^]]*\]$//'; }
trace_file() { named_in_log "$launch" ' -- trace file: '; }

# Sapporo reads these files at any moment, so each is replaced in one step.
tell_sapporo() { printf '%s\n' "$2" >"$run/.$1" && mv "$run/.$1" "$run/$1"; }

end_as() {
  tell_sapporo exit_code.txt "$2"
  tell_sapporo end_time.txt "$(date --utc +%FT%TZ)"
  tell_sapporo state.txt "$1"
  exit 0
}

give_up() {
  echo "pipeyard's run script: $1" >&2
  end_as SYSTEM_ERROR 1
}

# Runs a command in the background and waits for it, so that a signal is handled at once.
supervise() {
  "$@" </dev/null &
  job=$!
  wait "$job"
}

# A task may have made a group or a session of its own, and still has the variable that Nextflow got.
marked_processes() {
  grep --files-with-matches --no-messages --null-data --line-regexp --fixed-strings "SUPERVISED_RUN=$run" /proc/[0-9]*/environ |
    cut -d / -f 3 || true
}

stop_job() {
  [[ -n $job ]] || return 0
  # Nextflow must find its tasks alive, to walk their trees and cancel their jobs.
  kill -TERM -- "$([[ -n $started ]] || echo -)$job" 2>/dev/null
  local tenths left
  for ((tenths = 0; tenths < ${SAPPORO_CANCEL_GRACE_SECONDS:-30} * 10; tenths++)); do
    kill -0 "$job" 2>/dev/null || break
    sleep 0.1
  done
  kill -KILL -- "-$job" 2>/dev/null
  while left=$(marked_processes) && [[ -n $left ]]; do
    xargs kill -KILL <<<"$left" 2>/dev/null
    sleep 0.1
  done
  job=''
}

stop_as() {
  trap '' USR1 TERM INT HUP
  stop_job
  [[ -z $started ]] || tidy_up
  end_as "$1" "$2"
}

stop_if_canceled() { [[ $(<"$run/state.txt") != CANCELING ]] || stop_as CANCELED 138; }

## Nextflow's options

option_value() {
  local at
  for at in "${!options[@]}"; do
    [[ ${options[at]} != "$1" ]] || printf '%s' "${options[at + 1]:-}"
  done
}

has_option() { [[ " ${options[*]} " == *" $1 "* ]]; }

# Takes out each named option, with its value if it has one.
drop_options() {
  local word kept=() dropping=''
  for word in "${options[@]}"; do
    [[ $word != -* ]] || dropping=''
    [[ " $* " != *" $word "* ]] || dropping=yes
    [[ -n $dropping ]] || kept+=("$word")
  done
  options=("${kept[@]}")
}

## The code

# Nextflow keeps one checkout of a repository, and switches it under the runs that use it. So each commit gets assets
# of its own, already at the revision that Nextflow is asked for.
# shellcheck disable=SC2317 # `supervise` calls it.
fetch_checkout() (
  set -e
  local url=$1 commit=$2 revision=$3 assets=$4 name=$5
  git() { command git -c core.autocrlf=false -c core.hooksPath=/dev/null "$@"; }
  unset GIT_DIR GIT_WORK_TREE
  export GIT_TERMINAL_PROMPT=0 GIT_CEILING_DIRECTORIES=$checkouts
  export GIT_ALLOW_PROTOCOL=${GIT_ALLOW_PROTOCOL:-https:http:ssh:git:file}
  if [[ -d $assets ]]; then
    # What one run changed in the checkout must not become the next run's code.
    cd "$assets/local/$name"
    git --no-optional-locks diff --quiet "$commit" -- || git reset --quiet --hard --recurse-submodules "$commit"
    git clean --quiet -ffdx --exclude=__pycache__ -- bin lib templates
    return
  fi
  local draft=$checkouts/fetching-${run##*/}
  # shellcheck disable=SC2064 # The variable is local, and gone when the trap runs.
  trap "rm -rf ${draft@Q}" EXIT
  mkdir -p "$draft/local/$name"
  cd "$draft/local/$name"
  git init --quiet --template=
  # Not every server hands out a commit by its id.
  git fetch --quiet --no-tags --depth=1 -- "$url" "$commit" 2>/dev/null ||
    git fetch --quiet --no-tags -- "$url" '+refs/heads/*:refs/fetched/heads/*' '+refs/tags/*:refs/fetched/tags/*'
  git checkout --quiet --detach "$commit"
  [[ $commit == "$revision"* ]] || git checkout --quiet -b "$revision" || true
  if [[ -e .gitmodules ]]; then
    git config remote.origin.url "$url"
    git submodule --quiet update --init --recursive
  fi
  git config remote.origin.url "file://$assets/local/$name"
  # Another run may have been first, with the same files.
  mv --no-target-directory "$draft" "$assets" 2>/dev/null || [[ -d $assets ]]
)

# Sets `code`, which Nextflow is to run. A folder, and a request that is not pipeyard's, go to Nextflow as they are.
choose_code() {
  code=$(request .workflow_url)
  local commit revision name assets head
  commit=$(request .tags.pipeyard_commit)
  revision=$(request .tags.pipeyard_revision)
  revision=${revision:-$(option_value -r)}
  [[ $code != -* ]] || give_up "the workflow's URL cannot begin with a hyphen"
  [[ $revision != -* ]] || give_up "the revision cannot begin with a hyphen"
  [[ $commit =~ ^[0-9a-f]{40}$ && -n $revision ]] || return 0

  name=${code##*/}
  name=${name%.git}
  name=${name//[^A-Za-z0-9]/-}
  assets=$checkouts/$commit-$(sha256sum <<<"$code $revision" | cut -c 1-8)
  supervise fetch_checkout "$code" "$commit" "$revision" "$assets" "$name"
  # shellcheck disable=SC2181 # As a condition, the command would run without its `set -e`.
  (($? == 0)) || give_up "cannot fetch the commit $commit of $code"
  head=$(<"$assets/local/$name/.git/HEAD")
  drop_options -r -latest
  options+=(-r "${head#ref: refs/heads/}")
  variables+=("NXF_ASSETS=$assets")
  code=file://$assets/local/$name
}

## Resuming

# A Nextflow that was killed has no record of the tasks that it never saw end. A resume would use their folders again,
# and take an old exit code or half a file there for the new attempt's.
set_killed_tasks_aside() {
  local log=$1/.nextflow.log work_dir=$2 hash folders
  [[ -f $log ]] && ! grep --quiet --extended-regexp ' - Killing running tasks|Execution complete -- Goodbye$' "$log" || return 0
  for hash in $(comm -23 \
    <(sed -nE 's#.* - \[([0-9a-f]{2}/[0-9a-f]{6})\] (Re-s|S)ubmitted process > .*#\1#p' "$log" | sort -u) \
    <(sed -nE 's#.* - Task completed > .* workDir: .*/([0-9a-f]{2}/[0-9a-f]{6})[0-9a-f]{24}.*#\1#p' "$log" | sort -u)); do
    folders=("$work_dir/$hash"*)
    # Where two folders begin alike, one is another task's.
    ((${#folders[@]} != 1)) || mv -- "${folders[0]}" "$work_dir/${hash%/*}/killed-${run##*/}-${hash#*/}"
  done
}

# Nextflow inherits the lock, so it is held even if this script is killed.
lock_session() {
  exec 9>"$1/session.lock"
  flock --wait 3 9 || give_up "cannot resume, because another Nextflow is still using the work folder"
}

# The cache lies in the work folder, so that a link to its history shows whether both are still there.
choose_session() {
  local earlier first=$run session work_dir
  earlier=$(instruction '.resumes // empty')
  if [[ -n $earlier ]]; then
    [[ $earlier =~ ^[0-9a-f-]{36}$ ]] || give_up "cannot resume: that is no run's id"
    first=$all_runs/${earlier:0:2}/$earlier
    [[ $(cat "$first/username.txt" 2>/dev/null) == "$(cat "$run/username.txt" 2>/dev/null)" ]] ||
      give_up "cannot resume another user's run"
    session=$(tail -n 1 "$first/exe/work/.nextflow/history" 2>/dev/null | cut -f 6)
    work_dir=$(work_dir_of "$first/exe")
    [[ -n $session && (-d $work_dir || $work_dir == *://*) ]] ||
      give_up "cannot resume, because the work folder of the run $earlier has been removed; retry it instead"
    lock_session "$first"
    set_killed_tasks_aside "$(cat "$first/last-launch" 2>/dev/null || echo "$first/exe")" "$work_dir"
    echo "$launch" >"$first/last-launch"
    drop_options -resume -w -work-dir
    options+=(-work-dir "$work_dir" -resume "$session")
  else
    lock_session "$first"
    ln -s "$launch/work/.nextflow/history" "$records/history"
  fi
  variables+=("NXF_CACHE_DIR=$first/exe/work/.nextflow")
}

## Results

# pipeyard's outdir is used where this host shares its storage. Otherwise it fetches the results from Sapporo.
choose_outdir() {
  local names name attached_sheets=("$launch"/samplesheet.*)
  names=$(jq --raw-output 'objects | keys[] | select(. == "outdir" or . == "out_dir")' "$launch/workflow_params.json")
  outdir=$(jq --raw-output 'objects | .outdir // .out_dir // empty' "$launch/workflow_params.json")
  outdir=${outdir:-$(option_value -output-dir)}
  if [[ $outdir == *://* && ${#attached_sheets[@]} == 0 ]] || [[ $outdir == /* && -w ${outdir%/*} ]]; then
    return
  fi
  outdir=$run/outputs
  for name in $names; do
    options+=("--$name" "$outdir")
  done
  if has_option -output-dir; then
    drop_options -output-dir
    options+=(-output-dir "$outdir")
  fi
}

left_behind() { warn "\`$1\` could not be moved among the results, and stays there on the Sapporo host"; }
links_under() { find "$@" -path "$records" -prune -o -type l -print0; }

# Replaces each link into the run's own folders by what it leads to. A folder becomes one of links, for the next round.
replace_links() {
  local work_dir=$1 round link target again
  shift
  for ((round = 0; round < 10; round++)); do
    again=''
    while IFS= read -r -d '' link; do
      target=$(realpath --canonicalize-existing --quiet -- "$link") || continue
      [[ $target == "$work_dir"/* || $target == "$launch"/* || $target == "$run"/outputs/* ]] || continue
      if [[ -f $target ]]; then
        ln --force --no-target-directory -- "$target" "$link" 2>/dev/null ||
          { cp -- "$target" "$link.unfinished" && mv --no-target-directory -- "$link.unfinished" "$link"; } ||
          { rm -f -- "$link.unfinished"; left_behind "$target"; }
      elif [[ -d $target && $link != "$target"/* ]]; then
        rm -- "$link"
        cp --recursive --symbolic-link --no-target-directory -- "$target" "$link" || left_behind "$target"
        again=yes
      fi
    done < <(links_under "$@")
    [[ -n $again ]] || break
  done
}

gather_results() {
  local work_dir path place=$outdir strays=()
  work_dir=$(realpath --canonicalize-existing --quiet -- "$(work_dir_of "$launch")") || work_dir=$launch/work
  # What the pipeline published in its launch folder, or in a folder beside that.
  for path in "$launch"/* "$run"/*/; do
    path=${path%/}
    [[ -z ${inputs[$path]:-} && $path != "$launch/work" && $work_dir/ != "$path"/* ]] || continue
    [[ ${path##*/} =~ ^trace-[0-9]{8}-[0-9]+\.txt$ ]] || strays+=("$path")
  done
  if [[ $outdir == *://* ]]; then
    place=$run/outputs
    ((${#strays[@]} == 0)) || warn "the pipeline also published outside its outdir; those files are among the run's outputs on Sapporo"
  fi
  mkdir -p "$place"
  replace_links "$work_dir" "$place" "${strays[@]}"
  for path in "${strays[@]}"; do
    if [[ -e $place/${path##*/} ]]; then
      mkdir -p "$place/launch-folder"
      mv -- "$path" "$place/launch-folder/" || left_behind "$path"
    else
      mv -- "$path" "$place/" || left_behind "$path"
    fi
  done
  while IFS= read -r -d '' path; do
    warn "\`${path#"$run/outputs/"}\` is a link that leads outside outdir, and is left out"
    rm -- "$path"
  done < <(links_under "$run/outputs")
}

list_outputs() {
  # A folder that we may not read must not cost the other results.
  { find "$run/outputs" -path "$records" -prune -o -type f -printf '%P\0' || true; } | LC_ALL=C sort --zero-terminated |
    jq --raw-input --slurp --slurpfile info "$run/runtime_info.json" --arg id "${run##*/}" '
      split("\u0000") | map(select(. != "") | {
        file_name: .,
        file_url: "\($info[0].base_url)/runs/\($id)/outputs/\(split("/") | map(@uri) | join("/"))"
      })' >"$run/outputs.json"
}

## Tasks and jobs

# A run has one trace, which may be the pipeline's own and lie anywhere. Sapporo serves only the run's folder.
follow_trace() {
  local trace
  until trace=$(trace_file) && [[ -n $trace ]]; do
    kill -0 $$ 2>/dev/null || return
    sleep 0.5
  done
  exec tail --follow=name --retry --bytes=+1 --pid=$$ -- "$trace" >"$records/trace" 2>/dev/null
}

copy_whole_trace() {
  kill -TERM -- "-$trace_follower" 2>/dev/null
  wait "$trace_follower" 2>/dev/null
  local trace
  trace=$(trace_file)
  [[ ! -f $trace ]] || { cp -- "$trace" "$records/trace.new" && mv "$records/trace.new" "$records/trace"; }
}

# A Nextflow that is killed leaves its jobs running. Slurm gives an id out again in time, so the folder must match too.
stop_slurm_jobs() {
  local submitted queue ours
  submitted=$(sed -nE 's|.* - \[SLURM\] submitted process .* > jobId: ([^;]+); workDir: .*/(.*)|\1 \2|p' "$launch/.nextflow.log" 2>/dev/null)
  [[ -n $submitted ]] || return 0
  queue=$(env "${variables[@]}" timeout 30 squeue --noheader --me --format '%F %Z') || return 0
  ours=$(sed -E 's| .*/| |' <<<"$queue" | grep --fixed-strings --line-regexp --file=<(echo "$submitted") | cut -d ' ' -f 1 | sort -u)
  xargs --no-run-if-empty env "${variables[@]}" timeout 30 scancel <<<"$ours" && echo yes >"$records/jobs-stopped"
}

tidy_up() {
  stop_slurm_jobs
  copy_whole_trace
  gather_results
  list_outputs
}

## The run

trap 'stop_as CANCELED 138' USR1
trap 'stop_as SYSTEM_ERROR 143' TERM INT HUP
tell_sapporo run.pid $$
stop_if_canceled

[[ $(request .workflow_engine) == nextflow ]] || give_up "it runs only Nextflow"
mkdir -p "$records" || give_up "cannot write in $run"
cd "$launch" || give_up "cannot enter $launch"
for path in "$launch"/* "$launch" "$run/outputs"; do
  inputs[$path]=yes
done
echo "pipeyard run script 1" >"$records/script"
ln -s "$run/stdout.log" "$records/stdout"
ln -s "$launch/.nextflow.log" "$records/nextflow.log"

read -r -a options <"$run/workflow_engine_params.txt"
mapfile -d '' variables < <(instruction '.env // {} | to_entries[] | select(.key | test("^\\w+$")) | "\(.key)=\(.value)\u0000"')
choose_code
choose_session
choose_outdir
has_option -ansi-log || options+=(-ansi-log false)
# Naming no file leaves the pipeline's own trace, or the operator's, where it is.
has_option -with-trace || [[ $(instruction .trace) == false ]] || options+=(-with-trace)
cp "${code#file://}/tower.yml" "$records/" 2>/dev/null

command=(nextflow run "$code" "${options[@]}" -params-file workflow_params.json)
tell_sapporo cmd.txt "${command[*]@Q}"
stop_if_canceled
tell_sapporo state.txt RUNNING
follow_trace 9>&- &
trace_follower=$!
started=yes
supervise env --unset=NXF_LOG_FILE "SUPERVISED_RUN=$run" "${variables[@]}" "${command[@]}"
exit_code=$?

# From here on the run ends by itself, and a cancel would only cost it its results.
trap '' USR1 TERM INT HUP
stop_job
tidy_up || give_up "cannot list the results"
((exit_code == 0)) || end_as EXECUTOR_ERROR "$exit_code"
end_as COMPLETE 0
