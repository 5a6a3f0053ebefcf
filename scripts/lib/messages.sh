# shellcheck shell=bash
# What the scripts say goes to standard error, after the script's name.

say() {
  printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
  say "$@"
  exit 2
}
