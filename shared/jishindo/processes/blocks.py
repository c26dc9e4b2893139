"""The one way that a step runs a kernel through Dask."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def map_blocks(
    kernel: Callable[[NDArray[Any]], NDArray[Any]], rows: NDArray[Any], block_rows: int
) -> NDArray[Any]:
    """The kernel's results for each block of rows, end to end. A step has one core, so they run in turn."""
    if len(rows) <= block_rows:
        # Loading Dask takes longer than most small jobs.
        return kernel(rows)
    import dask.array as da
    from dask.base import compute
    from dask.delayed import delayed

    # Unnamed, or Dask would hash the rows and the kernel's data to name them.
    blocks = da.from_array(rows, chunks=(block_rows, *rows.shape[1:]), name=False).to_delayed().ravel()
    return np.concatenate(compute(*map(delayed(kernel, name="kernel"), blocks), scheduler="synchronous"))
