#!/usr/bin/env bash
# Prints the path of a Python that has the minor version given, such as 3.11, and can make a virtual environment.
suits='import ensurepip, sys; sys.exit("%d.%d" % sys.version_info[:2] != sys.argv[1])'
for name in "${PYTHON:-python3}" "python$1" python3; do
  if "$name" -c "$suits" "$1" 2>/dev/null; then
    command -v "$name"
    exit
  fi
done
echo "error: this node has no Python $1 with venv, which the head runs; install it, or export PYTHON in ~/.bashrc" >&2
exit 3
