import random

import pytest

from mskp.formats.tables.digits import plain_numbers


def test_numbers_round_as_python_rounds_them():
    rng = random.Random(1)
    for _ in range(20_000):
        digits = "".join(rng.choices("0123456789", k=rng.randint(1, 25)))
        point = rng.randint(0, len(digits))
        text = rng.choice(["", "-", "+"]) + digits[:point] + rng.choice([".", ""]) + digits[point:]
        text = rng.choice(["", " "]) + text + rng.choice(["", "", " \t", "e-7", "E+12 ", "e400"])
        assert plain_numbers([f"café;{text}"], [1], ";").tolist() == [[float(text)]]


def test_any_text_is_read_as_python_reads_it_or_declined():
    rng = random.Random(2)
    for _ in range(20_000):
        record = "".join(rng.choices("0012345.;;-+e \0é", k=rng.randint(0, 9)))
        columns = rng.choices(range(3), k=rng.randint(1, 2))
        try:
            expected = [[float(record.split(";")[column]) for column in columns]]
        except (ValueError, IndexError):
            expected = None
        block = plain_numbers([record], columns, ";")
        assert (block if block is None else block.tolist()) == expected


@pytest.mark.parametrize("columns", [[], [-1]])
def test_impossible_columns_are_refused(columns):
    with pytest.raises(ValueError, match=r"empty|negative"):
        plain_numbers(["1"], columns, ";")
