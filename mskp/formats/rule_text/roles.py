"""What the rules reveal about a table's columns: one that they cap, such as staff hours, is no scenario."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mskp.errors import InputError
from mskp.formats.rule_text.grammar import Total, listed, parse
from mskp.formats.rule_text.words import Phrase, folded
from mskp.instance import Instance

SCALE_FACTOR = 5  # a column whose size is within this factor of the scenarios' may be one of them


class ColumnRoles(NamedTuple):
    set_aside: set[str]  # capped, or used as labels; nobody does that to a return
    unsure: set[str]  # given a floor, or compared with a number, as a scenario might be


def column_roles(texts: Iterable[str], is_name: Callable[[str], bool]) -> ColumnRoles:
    roles = ColumnRoles(set(), set())

    def note(column: Phrase, sure: bool) -> None:
        names = {column.name} if is_name(column.name) else {column.name, column.without("total").name}
        (roles.set_aside if sure else roles.unsure).update(names)

    for text in texts:
        with suppress(InputError, RecursionError):  # they are reported when the rule is translated
            form = parse(Phrase.of(text, is_name), is_name)
            if not isinstance(form, Total):
                continue
            if form.column is not None:
                note(form.column, sure=any(limit.sign in ("<=", "<", "=") for limit in form.limits))
            for condition in form.conditions:
                note(condition.column, sure=condition.tests[0].sign in ("=", "!="))
            for group in form.groups:
                for column in listed(group, is_name)[0]:
                    note(column, sure=True)
    return roles


def scenarios_in_rules(instance: Instance, roles: ColumnRoles) -> tuple[list[str], list[str]]:
    """Of the scenarios that the rules use, those that are none after all, and those that may be."""
    set_aside, unsure = (set(map(folded, names)) for names in roles)
    mistaken: list[str] = []
    doubtful: list[str] = []
    for row, name in enumerate(instance.scenario_names or ()):
        if folded(name) in set_aside:
            mistaken.append(name)
        elif folded(name) in unsure and instance.n_scenarios > 1:
            (doubtful if _is_like_the_others(instance, row) else mistaken).append(name)
    return mistaken, doubtful


def _is_like_the_others(instance: Instance, scenario: int) -> bool:
    sizes = np.array([np.abs(row).sum(dtype=float) for row in instance.profits])
    usual = np.median(np.delete(sizes, scenario))
    return bool(usual / SCALE_FACTOR <= sizes[scenario] <= usual * SCALE_FACTOR)
