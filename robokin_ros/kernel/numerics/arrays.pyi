import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

def finite_array(value: object, what: str) -> Array: ...
