#!/usr/bin/env bash
# Compiles each public header alone, as C99 and as C++11 to C++20.
#
#   check_headers.sh CC CXX [-m32] -IFOLDER...
#
# The public headers are all those in the folders.
set -euo pipefail
cc=$1 cxx=$2
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

count=0
for flag in "$@"; do
  [[ $flag == -I* ]] || continue
  while read -r header; do
    count=$((count + 1))
    printf '#include "%s"\n#include "%s"\nextern int not_empty;\n' "$header" "$header" \
      >"$work/$count.c"
  done < <(find "${flag#-I}" -name '*.h' -printf '%P\n')
done
((count > 0)) || { echo "found no header" >&2; exit 1; }

flags=(-fsyntax-only -Wall -Wextra -Wpedantic -Werror "$@")
"$cc" -std=c99 "${flags[@]}" "$work"/*.c
for standard in 11 14 17 20; do
  "$cxx" "-std=c++$standard" "${flags[@]}" -x c++ "$work"/*.c
done
echo "$count headers compile alone"
