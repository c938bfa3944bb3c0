"""Finding the samples that a driver had held back, in the batch with which it gives them at last."""

import numpy as np

from drivers import Batch


def find_pending(pending: Batch, batch: Batch) -> range | None:
    """Return the indices in `batch` of the samples that were pending, or None if the driver dropped them.

    Any places before them are those of missing lines. Pending samples with no values are the batch's first.
    """
    if not pending.readable.any():
        return range(min(len(pending), len(batch)))
    first = int(np.argmax(batch.readable)) - int(np.argmax(pending.readable))
    stop = first + len(pending)
    return range(first, stop) if first >= 0 and np.array_equal(batch.raw[first:stop], pending.raw) else None
