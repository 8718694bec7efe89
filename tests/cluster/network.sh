# Sourced inside private network, PID and mount namespaces. Makes this namespace the head, at 10.99.0.1,
# and a second one, "worker", at 10.99.0.2. Nothing else is reachable from either.
set -euo pipefail
[ "$$" = 1 ] || { echo "refusing to run outside a private PID namespace" >&2; exit 1; }
mount -t tmpfs tmpfs /run
ip link set lo up
ip netns add worker
ip link add to-worker type veth peer name to-head netns worker
ip address add 10.99.0.1/24 dev to-worker
ip link set to-worker up
ip -n worker address add 10.99.0.2/24 dev to-head
ip -n worker link set to-head up
ip -n worker link set lo up

export HOME=$PWD/home RAY_TMPDIR=/run/ray RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=1
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=none:
mkdir -p "$HOME" "$RAY_TMPDIR"
echo '{}' >"$HOME/ray_bootstrap_config.yaml" # keeps a head from probing cloud metadata addresses
