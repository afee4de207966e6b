"""Names for the array types that recur in annotations."""

from typing import Any

import numpy as np

type Array = np.ndarray[Any, Any]
type Values = dict[str, Any]
"""Parameters by name, each with axes (..., regime, *own axes); the regime axis has length 1 if shared."""
type Seed = int | np.random.Generator | np.random.SeedSequence | None
