"""The GPUs on which torch can really compute. Every choice of a device goes by `find_gpus`.

A card that the driver lists may still be useless, because torch is a CPU build, the driver is too old for it, or it
has no kernels for that card. So each card must carry out a small computation.
"""

import shutil
import warnings
from functools import cache
from typing import NamedTuple

_TORCH_BUILDS = "https://pytorch.org/get-started/locally"


class Gpus(NamedTuple):
    """The working GPUs of this machine.

    Attributes:
        names: The model of each, in the order of torch's devices.
        free_bytes: The free memory of the one that has least.
        fault: If the machine has an NVIDIA driver but no working GPU, the cause and the remedy.
    """

    names: tuple[str, ...] = ()
    free_bytes: int = 0
    fault: str | None = None


@cache
def find_gpus() -> Gpus:
    """Return the GPUs that CUDA_VISIBLE_DEVICES leaves to this process, if all of them work."""
    import torch

    if not torch.version.cuda:
        fault = f"torch {torch.__version__} is a build without CUDA; install one with CUDA from {_TORCH_BUILDS}"
        return Gpus(fault=fault if shutil.which("nvidia-smi") else None)
    with warnings.catch_warnings(action="ignore"):  # Torch warns of what the error below says.
        devices = range(torch.cuda.device_count())  # This asks the driver, without starting CUDA.
        try:
            for device in devices:
                torch.ones(2, device=device).sum().item()
        except RuntimeError as error:
            cause = str(error).splitlines()[0].split(". ")[0].rstrip(".")
            remedy = f"update the NVIDIA driver, or install a torch that fits it and the card from {_TORCH_BUILDS}"
            return Gpus(fault=f"torch {torch.__version__} cannot use the GPU ({cause}); {remedy}")
    names = tuple(torch.cuda.get_device_name(device) for device in devices)
    return Gpus(names, min((torch.cuda.mem_get_info(device)[0] for device in devices), default=0))
