# shellcheck shell=bash
# Timed steps. Each one's time is also added to the file $CI_TIMES, which .ci/run prints at its end.

# timed_line SECONDS TITLE
timed_line() {
  printf '%3d:%02d  %s\n' $(($1 / 60)) $(($1 % 60)) "$2"
}

# step TITLE COMMAND…
step() {
  local title=$1 start=$SECONDS
  shift
  printf '\n== %s\n' "$title"
  "$@"
  timed_line $((SECONDS - start)) "$title" | tee --append "$CI_TIMES"
}
