# One on-premises box with an RTX A5000, and any number of CPU workers. Edit the three lines marked EDIT,
# then run `ray up cluster/a5000.yaml` from the project's folder. docs/cluster.md has the rest.
cluster_name: zerocode
auth_mode: token

provider:
  type: local
  head_ip: HEAD_ADDRESS # EDIT: the box with the GPU
  worker_ips: [] # EDIT: CPU workers, if any

auth:
  ssh_user: SSH_USER # EDIT
  # ssh_private_key: ~/.ssh/id_ed25519  # only with workers: the head logs in to them with it

# Only these paths leave your machine. From a folder that lacks any of them, `ray up` stops before it sends one.
file_mounts:
  ~/zerocode/pyproject.toml: pyproject.toml
  ~/zerocode/constraints.txt: constraints.txt
  ~/zerocode/Makefile: Makefile
  ~/zerocode/README.md: README.md
  ~/zerocode/LICENSE: LICENSE
  ~/zerocode/zerocode: zerocode
  ~/zerocode/cluster: cluster
  ~/zerocode/envs: envs
  ~/zerocode/tune_configs: tune_configs
  ~/zerocode/dashboards: dashboards
  ~/zerocode/benchmarks: benchmarks
rsync_exclude: [__pycache__, ".*"]

setup_commands:
  - bash ~/zerocode/cluster/install.sh

# `ray stop` comes first because a second `ray up` fails on the first one's processes.
# A node takes the address that SSH reached it on, which is right on a box with several networks.
# Autoscaler v2 counts an on-premises head as a worker, and so would leave one worker unstarted.
head_start_ray_commands:
  - ray stop
  - bash ~/zerocode/cluster/start_mlflow.sh
  - >-
    ulimit -n "$(ulimit -Hn)";
    RAY_enable_autoscaler_v2=0 ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
    --node-ip-address="$(cut -d' ' -f3 <<<"$SSH_CONNECTION")" --include-dashboard=false --disable-usage-stats

worker_start_ray_commands:
  - ray stop
  - >-
    ulimit -n "$(ulimit -Hn)";
    ray start --address="$RAY_HEAD_IP:6379"
    --node-ip-address="$(cut -d' ' -f3 <<<"$SSH_CONNECTION")" --disable-usage-stats
