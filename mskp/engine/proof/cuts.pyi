from typing_extensions import disjoint_base

from mskp.engine.base.types import Floats, Ints
from mskp.engine.lp.working_rows import WorkingRows

@disjoint_base
class CuttingRows(WorkingRows): ...

def cut_from(amounts: Ints, need: int, shares: Floats) -> tuple[Ints, int] | None: ...
