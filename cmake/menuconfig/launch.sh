#!/bin/sh
# Runs edit.py with a Python that has kconfiglib. The first one on the path often lacks the system's
# packages.
if [ -n "${HEAPVET_PYTHON:-}" ]; then
  pythons=$HEAPVET_PYTHON
else
  pythons=python3:/usr/bin/python3
fi

IFS=:
for python in $pythons; do
  if "$python" -c 'import kconfiglib, menuconfig' 2>/dev/null; then
    exec "$python" "$(dirname "$0")/edit.py" "$@"
  fi
done
echo "heapvet: menuconfig needs Python's kconfiglib: apt-get install python3-kconfiglib, or" \
  "pip install kconfiglib. Or edit this file by hand: $3" >&2
exit 1
