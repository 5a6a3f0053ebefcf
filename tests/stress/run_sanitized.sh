#!/bin/sh
# Runs a program that has ThreadSanitizer. GCC 12's cannot start where the kernel spreads mappings as
# widely as newer ones do, and some containers do not let that be turned off.
if setarch -R true 2>/dev/null; then
  exec setarch -R "$@"
fi
exec "$@"
