#!/bin/sh
# Reads, bases, GC content and mean quality for each sample, with nothing but sh, awk and gzip.
# Usage: read-stats.sh PARAMS.json
set -eu
export LC_ALL=C
params=$1
tab=$(printf '\t')

# param NAME DEFAULT: a value from the parameters file, which is one flat JSON object.
param() {
  awk -v name="$1" -v fallback="$2" '
    { json = json $0 }
    END {
      string = "\"([^\"\\\\]|\\\\.)*\""
      while (match(json, string "[ \t]*:[ \t]*(" string "|[^,} \t]+)")) {
        pair = substr(json, RSTART, RLENGTH)
        json = substr(json, RSTART + RLENGTH)
        if (!sub("^\"" name "\"[ \t]*:[ \t]*", "", pair)) continue
        if (sub(/^"/, "", pair)) sub(/"$/, "", pair)
        for (i = 1; i <= length(pair); i++) {
          if (substr(pair, i, 1) == "\\") i++
          printf "%s", substr(pair, i, 1)
        }
        exit
      }
      printf "%s", fallback
    }' "$params"
}

# One line for each FASTQ file of a CSV sheet: sample, name and path, with tabs between.
list_files() {
  awk '
    function parse(line, cells,    count, i, c, quoted) {
      split("", cells)
      count = 1
      for (i = 1; i <= length(line); i++) {
        c = substr(line, i, 1)
        if (c == "\"" && !(quoted && substr(line, i + 1, 1) == "\"" && ++i)) quoted = !quoted
        else if (c == "," && !quoted) count++
        else cells[count] = cells[count] c
      }
      return count
    }
    # A quoted cell may hold line breaks.
    { record = record $0; if (gsub(/"/, "\"", record) % 2) next; count = parse(record, cell); record = "" }
    !header_seen++ { for (i = 1; i <= count; i++) at[cell[i]] = i; next }
    {
      sample = cell[at["sample"]]
      name = cell[at["sample_name"]] == "" ? sample : cell[at["sample_name"]]
      for (mate = 1; mate <= 2; mate++)
        if ((file = cell[at["fastq_" mate]]) != "") print sample "\t" name "\t" file
    }' "$1"
}

# Reads, bases, G and C bases, and the sum of qualities of the FASTQ on stdin.
count_reads() {
  awk -v shortest="$min_length" -v offset="$quality_offset" '
    function fail(why) { print "line " NR ": " why > "/dev/stderr"; failed = 1; exit 1 }
    BEGIN { for (code = 33; code < 127; code++) score[sprintf("%c", code)] = code - offset }
    { sub(/\r$/, "") }
    NR % 4 == 1 && !/^@/ { fail("a FASTQ record must begin with @") }
    NR % 4 == 2 { sequence = $0 }
    NR % 4 == 0 {
      size = length(sequence)
      if (length($0) != size) fail("the qualities and the bases differ in length")
      if (size < shortest) next
      reads++
      bases += size
      gc += gsub(/[GCgc]/, "", sequence)
      for (i = 1; i <= size; i++) quality += score[substr($0, i, 1)]
    }
    END {
      if (failed) exit 1
      if (NR % 4) fail("the last record is cut short")
      printf "%.0f\t%.0f\t%.0f\t%.0f\n", reads, bases, gc, quality
    }'
}

# Adds up each sample, and writes the summary, a file for each sample, the report and the manifest.
write_results() {
  awk -F "$tab" '
    function escaped(text, special, replacements,    i, c, at, out, each) {
      split(replacements, each, " ")
      for (i = 1; i <= length(text); i++) {
        c = substr(text, i, 1)
        out = out ((at = index(special, c)) ? each[at] : c)
      }
      return out
    }
    function json(text) { return "\"" escaped(text, "\\\"", "\\\\ \\\"") "\"" }
    function html(text) { return escaped(text, "&<>", "&amp; &lt; &gt;") }
    function csv(text) {
      if (text ~ /^[-=+@]/) text = "\047" text
      return text ~ /[",]/ ? "\"" escaped(text, "\"", "\"\"") "\"" : text
    }
    !($1 in name) { order[++samples] = $1; name[$1] = $2 }
    { reads[$1] += $3; bases[$1] += $4; gc[$1] += $5; quality[$1] += $6 }
    END {
      print "sample,reads,bases,gc_percent,mean_quality" > "summary.csv"
      for (i = 1; i <= samples; i++) {
        id = order[i]
        share = bases[id] ? 1 / bases[id] : 0
        split(sprintf("%.0f %.0f %.2f %.2f", reads[id], bases[id], 100 * gc[id] * share, quality[id] * share), figure, " ")
        print csv(name[id]) "," figure[1] "," figure[2] "," figure[3] "," figure[4] > "summary.csv"
        rows = rows "<tr><th>" html(name[id]) "<td>" figure[1] "<td>" figure[2] "<td>" figure[3] "<td>" figure[4] "\n"

        fields = "{\"reads\": " figure[1] ", \"bases\": " figure[2] ", \"gc_percent\": " figure[3] ", \"mean_quality\": " figure[4] "}"
        stem = substr(name[id], 1, 100)
        gsub(/[^A-Za-z0-9._-]/, "_", stem)
        while (taken[stem]++) stem = stem "_" i
        file = "samples/" stem ".stats.json"
        print fields > file
        close(file)
        files = files (i > 1 ? ", " : "") json(id) ": [{\"path\": " json(file) "}]"
        metadata = metadata (i > 1 ? ", " : "") json(id) ": " fields
      }
      global = "{\"path\": \"summary.csv\"}"
      if (ENVIRON["skip_report"] != "true") {
        title = html(ENVIRON["report_title"])
        print "<!doctype html><html lang=en><meta charset=utf-8><title>" title "</title><h1>" title "</h1>" > "report.html"
        print "<table><tr><th>Sample<th>Reads<th>Bases<th>GC %<th>Mean quality\n" rows "</table>" > "report.html"
        global = global ", {\"path\": \"report.html\"}"
      }
      print "{\"files\": {\"global\": [" global "], \"samples\": {" files "}}, \"metadata\": {\"samples\": {" metadata "}}}" > "iridanext.output.json"
    }'
  gzip -f iridanext.output.json
}

outdir=$(param outdir results)
min_length=$(param min_length 0)
quality_offset=$(param quality_offset 33)
report_title=$(param report_title "Read statistics")
skip_report=$(param skip_report false)
export report_title skip_report

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
list_files "$(param input "")" >"$scratch/files"
: >"$scratch/counts"
while IFS=$tab read -r sample name file; do
  printf '%s: reading %s\n' "$name" "$file"
  # sh has no pipefail, so gzip leaves word of its own failure.
  if ! counts=$({ gzip -dcf <"$file" || : >"$scratch/damaged"; } | count_reads) || [ -e "$scratch/damaged" ]; then
    printf '%s: cannot read %s as FASTQ\n' "$name" "$file" >&2
    exit 1
  fi
  printf '%s\t%s\t%s\n' "$sample" "$name" "$counts" >>"$scratch/counts"
done <"$scratch/files"

mkdir -p "$outdir/samples"
cd "$outdir"
write_results <"$scratch/counts"
echo "done"
