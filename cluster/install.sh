#!/usr/bin/env bash
# Installs the project on a node. `ray up` runs it; running it again does no harm.
set -euo pipefail
cd ~/zerocode

# Ray needs one minor version of Python on all nodes. The head's decides, and reaches the workers with the project.
version_of() { "$1" -c 'import sys; print("%d.%d" % sys.version_info[:2])'; }
if [ -n "${RAY_HEAD_IP:-}" ]; then # Ray sets it on workers
  wanted=$(cat cluster/head_python)
  if [ "$(version_of .venv/bin/python 2>/dev/null)" != "$wanted" ]; then
    PYTHON=$(bash cluster/find_python.sh "$wanted")
    export PYTHON
    rm -rf .venv
  fi
  make install
else
  make install
  version_of .venv/bin/python >cluster/head_python
  .venv/bin/python cluster/check_gpu.py
  .venv/bin/python cluster/check_workers.py ~/ray_bootstrap_config.yaml
fi

# Ray's own commands, such as those of `ray down`, find `ray` through ~/.bashrc.
hook='if [ -f ~/zerocode/cluster/env.sh ]; then . ~/zerocode/cluster/env.sh; fi'
grep -qsxF "$hook" ~/.bashrc || printf '\n%s\n' "$hook" >>~/.bashrc
