from collections.abc import Sequence

from mskp.engine.base.types import Floats

def plain_numbers(records: list[str], columns: Sequence[int], separator: str) -> Floats | None: ...
