#!/bin/sh
# Stands before conda, mamba and micromamba. Nextflow takes any folder in its cache for a whole environment, so each is
# built beside its place, which becomes a link once it is whole.
program=${0##*/}
PATH=${PATH#*"${0%/*}":}
place='' previous=''
case " $* " in *' create '*)
  for word; do
    shift
    case "$previous $word" in "--prefix ${NXF_CONDA_CACHEDIR%/}"/*)
      place=$word
      word=$word.build
      ;;
    esac
    previous=$word
    set -- "$@" "$word"
  done
  ;;
esac
[ -n "$place" ] || exec "$program" "$@"
rm -rf "$place.build" && "$program" "$@" && ln -sn "$place.build" "$place"
