"""NumPy arrays as plain values that msgpack can carry."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def pack_array(array: NDArray[Any]) -> dict[str, Any]:
    return {"dtype": array.dtype.str, "shape": list(array.shape), "data": array.tobytes()}


def unpack_array(packed: dict[str, Any]) -> NDArray[Any]:
    return np.frombuffer(packed["data"], packed["dtype"]).reshape(packed["shape"])
