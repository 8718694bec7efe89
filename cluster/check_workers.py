"""Stop `ray up` if a worker lacks the head's Python. The argument is the cluster's file as Ray left it on the head.

Workers are set up after `ray up` has returned, so their own failure would show only in a log.
"""

import shlex
import subprocess
import sys
from pathlib import Path

import yaml

NOT_FOUND = 3  # the status of find_python.sh
# As Ray itself logs in.
SSH_OPTIONS = ("BatchMode=yes", "ConnectTimeout=20", "StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null")


def search_on(address: str, auth: dict[str, str], version: str) -> int:
    key = ["-i", str(Path(auth["ssh_private_key"]).expanduser())] if "ssh_private_key" in auth else []
    script = f"source ~/.bashrc\n{Path(__file__).with_name('find_python.sh').read_text()}"
    remote = shlex.join(["bash", "--login", "-i", "-c", script, "find_python", version])
    ssh = ["ssh", *key, *(f"-o{option}" for option in SSH_OPTIONS), f"{auth['ssh_user']}@{address}", remote]
    return subprocess.run(ssh, stdin=subprocess.DEVNULL, capture_output=True).returncode


def main(cluster_file: str) -> None:
    cluster, version = yaml.safe_load(Path(cluster_file).read_text()), "{}.{}".format(*sys.version_info)
    statuses = {address: search_on(address, cluster["auth"], version) for address in cluster["provider"]["worker_ips"]}
    for address, status in statuses.items():
        if status not in (0, NOT_FOUND):
            print(f"warning: the head cannot log in to {address}; Ray will keep trying", file=sys.stderr)
    if lacking := [address for address, status in statuses.items() if status == NOT_FOUND]:
        sys.exit(
            f"error: Ray needs the head's Python {version} on every node, and {', '.join(lacking)} has none with venv; "
            "install it there, or on the head delete ~/zerocode/.venv and export PYTHON in ~/.bashrc"
        )


if __name__ == "__main__":
    main(sys.argv[1])
