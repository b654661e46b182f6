from collections.abc import Sequence

from numpy.typing import ArrayLike

class ClosedForm:
    defect: float
    def __init__(
        self,
        family: str,
        links: ArrayLike,
        joints: Sequence[tuple[int, float]],
        size: float,
        defect: float,
        marker: ArrayLike,
        backwards: bool,
    ) -> None: ...
