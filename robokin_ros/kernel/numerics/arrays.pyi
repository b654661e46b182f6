import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

def positive(value: object, what: str) -> float: ...
def finite_array(value: object, what: str) -> Array: ...
