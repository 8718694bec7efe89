# A head with two cores and a logical GPU, and a worker with two cores and its own /tmp and working folder.
. "$(dirname "$0")/network.sh"
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex())')
export RAY_health_check_period_ms=1000 RAY_health_check_timeout_ms=3000 RAY_health_check_failure_threshold=3
small="--object-store-memory=100000000 --disable-usage-stats"
ray start --head --node-ip-address=10.99.0.1 --num-cpus=2 --num-gpus=1 --include-dashboard=false $small

# Killing the first process of its PID namespace takes the whole node down at once, like a power cut.
ip netns exec worker unshare --pid --fork --mount-proc --kill-child bash -c "
  mount -t tmpfs tmpfs '$PWD' && mount -t tmpfs tmpfs '$RAY_TMPDIR' && cd / &&
  ray start --block --address=10.99.0.1:6379 --node-ip-address=10.99.0.2 --num-cpus=2 $small" >worker.log 2>&1 &

RAY_ADDRESS=10.99.0.1:6379 python "$(dirname "$0")/two_nodes.py" $!
