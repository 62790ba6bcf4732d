"""Sparing a run the page faults of its temporary arrays."""

import numpy as np

# Just under 32 MiB, the largest block from which glibc will learn.
_BLOCK_BYTES = 30_000_000


def reuse_freed_memory() -> None:
    """Have the C library keep freed arrays for reuse, and not hand them back to the system.

    glibc maps each large block afresh until it has seen one as large freed. Until then, page faults
    take a fifth of a step's time. The block is never touched, so elsewhere this costs nothing.
    """
    np.empty(_BLOCK_BYTES, np.uint8)
