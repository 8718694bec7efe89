"""Stop `ray up` if the head has a GPU that torch cannot use, since its trials would learn on the CPU for days."""

import sys

from zerocode.workers.gpus import find_gpus

if __name__ == "__main__":
    gpus = find_gpus()
    if gpus.fault:
        sys.exit(f"error: on the head, {gpus.fault}")
    print(f"The head learns on {', '.join(gpus.names) or 'the CPU, as it has no NVIDIA GPU with a driver'}.")
