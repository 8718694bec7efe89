# `ray up`, a submitted sweep and `ray down`, against sshd on a head and on a worker. The argument is the project.
# The nodes get a throwaway user database, key and homes. With WHEELS set to a folder of wheels, they install
# from it for real; otherwise their virtual environments borrow this one's packages.
. "$(dirname "$0")/network.sh"
work=$PWD
ssh-keygen -q -t ed25519 -N '' -f key
ssh-keygen -q -t ed25519 -N '' -f host_key
printf 'root:x:0:0::%s/node:/bin/bash\nsshd:x:99:65534::/run/sshd:/bin/false\n' "$work" >passwd
mount --bind passwd /etc/passwd
mount -t tmpfs tmpfs /var/log
mkdir /run/sshd node worker_node

for home in node worker_node; do
  echo "export PYTHON=$(python -c 'import sys; print(sys._base_executable)') RAY_TMPDIR=$RAY_TMPDIR" >$home/.bashrc
  echo "export PIP_NO_INDEX=1 PIP_FIND_LINKS=${WHEELS:-}" >>$home/.bashrc
  [ -n "${WHEELS:-}" ] && continue
  mkdir -p $home/zerocode/.venv
  ln -s "$(python -c 'import sys; print(sys.prefix)')"/{bin,lib,pyvenv.cfg} $home/zerocode/.venv/
  # The compiled kernels are borrowed too. The test of the installed package compiles them all from nothing.
  rsync -rm --include='*/' --include='*.nb[ic]' --exclude='*' "$1/zerocode" $home/zerocode/
  touch -d tomorrow $home/zerocode/.venv/.installed
done

sshd="/usr/sbin/sshd -D -f /dev/null -h $work/host_key -o AuthorizedKeysFile=$work/key.pub -o StrictModes=no"
$sshd -o ListenAddress=10.99.0.1 &
ip netns exec worker unshare --pid --fork --mount-proc --kill-child bash -c "
  mount --bind worker_node node && mount -t tmpfs tmpfs '$RAY_TMPDIR' && $sshd -o ListenAddress=10.99.0.2; true" &

sed -e 's/HEAD_ADDRESS/10.99.0.1/; s/worker_ips: \[\]/worker_ips: [10.99.0.2]/; s/SSH_USER/root/' \
  -e "s|# ssh_private_key: [^ ]*|ssh_private_key: $work/key|" "$1/cluster/a5000.yaml" >a5000.yaml
cd "$1"
cp "$work/worker_node/.bashrc" "$work/usual_bashrc"
mkdir "$work/only_bash" && ln -s "$BASH" "$work/only_bash/bash"
echo "export PATH=$work/only_bash PYTHON=" >"$work/worker_node/.bashrc" # a worker without Python
if ray up -y "$work/a5000.yaml" >"$work/refused.log" 2>&1; then exit 1; fi
cp "$work/usual_bashrc" "$work/worker_node/.bashrc"
ray up -y "$work/a5000.yaml"
trap 'cp "$RAY_TMPDIR"/ray/session_latest/logs/monitor.log "$work"' EXIT
timeout "$([ -n "${WHEELS:-}" ] && echo 900 || echo 90)" sh -c 'until pgrep -f "raylet/[r]aylet.*node_ip_address=10.99.0.2"; do sleep 1; done'
sleep 5
ray rsync-up "$work/a5000.yaml" "$work/small.py" '~/zerocode/tune_configs/small.py'
ray exec "$work/a5000.yaml" 'cd zerocode && python -m zerocode.sweep tune_configs/small.py --steps 1000' >"$work/sweep.log"
ray rsync-down "$work/a5000.yaml" '~/zerocode/runs/small' "$work/"

ss -Hltn >"$work/head_sockets"
ip netns exec worker ss -Hltn >"$work/worker_sockets"
ip netns exec worker python "$1/tests/cluster/knock.py" 10.99.0.1 "$work/head_sockets" >"$work/head_answers.json"
python "$1/tests/cluster/knock.py" 10.99.0.2 "$work/worker_sockets" >"$work/worker_answers.json"

ray down -y "$work/a5000.yaml"
sleep 3
ps -eo stat,args >"$work/processes"
