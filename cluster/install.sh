#!/usr/bin/env bash
# Installs the project on a node. `ray up` runs it; running it again does no harm.
set -euo pipefail
cd ~/zerocode
make install

# Ray's own commands, such as those of `ray down`, find `ray` through ~/.bashrc.
hook='if [ -f ~/zerocode/cluster/env.sh ]; then . ~/zerocode/cluster/env.sh; fi'
grep -qsxF "$hook" ~/.bashrc || printf '\n%s\n' "$hook" >>~/.bashrc
