"""An instance's rules as rows in integers."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mskp._model.arrays import INTEGER_LIMIT, copy_within_range, out_of_range
from mskp._model.rounded_limit import RoundedLimit, exact_sum
from mskp._model.scaling import WHOLE, Scale, exact_number, to_integers
from mskp._model.selection import ItemFinder
from mskp.engine.base.types import Floats, Ints, Mask
from mskp.engine.rows import Rows
from mskp.errors import InputError
from mskp.rules import Limit, Rule


class RuleUse(NamedTuple):
    """What a selection's amounts add up to, and by how much that is over (+) or under (-) the rule's limits."""

    rule: Rule
    use: int | float
    excess: int | float
    met: bool


class _Terms(NamedTuple):
    """A rule's amounts in integers. Those of a short rule stay in lists, which are quicker to make."""

    items: Ints | list[int]
    amounts: Ints | list[int]
    scale: Scale
    floats: Floats | None = None  # the original amounts, if they had to be rounded


class RuleRows:
    """`rows` has a row for each side of a rule that can be broken; `owners` gives each row's rule."""

    def __init__(self, rules: tuple[Rule, ...], n_items: int, item_names: Sequence[str] | None) -> None:
        self.rules = rules
        self.rounded: list[tuple[int, RoundedLimit]] = []  # with the index of its rule
        self._terms: list[_Terms] = []
        finder = ItemFinder(n_items, item_names)
        for index, rule in enumerate(rules):
            try:
                self._terms.append(_terms_of(rule, finder))
            except InputError as error:
                raise InputError(f"{self.label(index)}: {error}") from None
        self._totals = Rows.from_entries(
            ((np.asarray(terms.items, np.int64), np.asarray(terms.amounts, np.int64), 0) for terms in self._terms),
            n_items,
        )
        self.rows, self.owners = self._sides()

    def label(self, index: int) -> str:
        rule = self.rules[index]
        return f"rules[{index}] ({rule})" if rule.name is None else f"the rule {rule.name!r}"

    def _sides(self) -> tuple[Rows, Ints]:
        """Each side reads sign * amounts @ x <= sign * limit."""
        owners, signs, bases = [], [], []
        for index, (rule, terms, size) in enumerate(
            zip(self.rules, self._terms, self._totals.sizes.tolist(), strict=True)
        ):
            for sign, limit in ((1, rule.at_most), (-1, rule.at_least)):
                if limit is not None:
                    owners.append(index)
                    signs.append(sign)
                    whole = math.floor(sign * _exact(limit, terms) * terms.scale.factor)
                    reach = size + len(terms.items) * terms.scale.rounded
                    bases.append(max(-reach - 1, min(whole, reach)))
        sides = self._totals.take(np.array(owners, np.int64))
        amounts = sides.amounts * np.repeat(np.array(signs, np.int64), sides.lengths)
        for row, (index, sign) in enumerate(zip(owners, signs, strict=True)):
            if self._terms[index].floats is not None:
                side = self._rounded_side(index, sign, bases[row])
                amounts[sides.starts[row] : sides.starts[row + 1]] = side.rounded_amounts
                self.rounded.append((index, side))
        rows = Rows(sides.starts, sides.items, -amounts, np.array(bases, np.int64), sides.n_items)
        kept = np.flatnonzero(rows.violable)
        return rows.take(kept), np.array(owners, np.int64)[kept]

    def _rounded_side(self, index: int, sign: int, base: int) -> RoundedLimit:
        rule, terms = self.rules[index], self._terms[index]
        limit = rule.at_most if sign > 0 else rule.at_least
        assert terms.floats is not None
        assert limit is not None
        floats = sign * terms.floats
        rounded = terms.amounts if sign > 0 else _scaled(floats)[0]
        return RoundedLimit(np.asarray(terms.items), floats, sign * _exact(limit, terms), np.asarray(rounded), base)

    def uses(self, selection: Mask) -> list[RuleUse]:
        uses = []
        for rule, terms, whole in zip(self.rules, self._terms, self._totals.slacks(selection).tolist(), strict=True):
            total: int | Fraction = whole
            if terms.floats is not None:
                total = exact_sum(terms.floats[selection[terms.items]])
            elif terms.scale.floats:
                total = Fraction(whole, terms.scale.factor)
            excess: int | Fraction = 0
            if rule.at_most is not None and total > _exact(rule.at_most, terms):
                excess = total - _exact(rule.at_most, terms)
            elif rule.at_least is not None and total < _exact(rule.at_least, terms):
                excess = total - _exact(rule.at_least, terms)
            uses.append(RuleUse(rule, _plain(total), _plain(excess), excess == 0))
        return uses

    def entries(self, index: int) -> tuple[Ints, list[int] | list[float]]:
        """A rule's items by index, and their amounts in the user's units."""
        terms = self._terms[index]
        items = np.asarray(terms.items, np.int64)
        if terms.floats is not None:
            return items, terms.floats.tolist()
        return items, [terms.scale.to_user(int(amount)) for amount in terms.amounts]


def _plain(number: int | Fraction) -> int | float:
    return number if isinstance(number, int) or abs(number) > 1e308 else float(number)  # type: ignore[return-value]


def _exact(limit: Limit, terms: _Terms) -> int | Fraction:
    return exact_number("a rule's limit", limit, as_decimal=not terms.scale.rounded)


def _terms_of(rule: Rule, finder: ItemFinder) -> _Terms:
    amounts: Any = rule.amounts
    items: Any
    if isinstance(amounts, Mapping):
        items, amounts = [finder.index(key) for key in amounts], list(amounts.values())
        if len(set(items)) < len(items):
            twice = next(item for place, item in enumerate(items) if item in items[:place])
            raise InputError(f"item {twice} is named twice")
        if not amounts or type(amounts[0]) is int:
            if sum(map(abs, amounts)) >= INTEGER_LIMIT:
                raise out_of_range("the absolute total of the amounts")
            if 0 in amounts:
                items = [item for item, amount in zip(items, amounts, strict=True) if amount]
                amounts = [amount for amount in amounts if amount]
            return _Terms(items, amounts, WHOLE)
        items, amounts = np.array(items), np.array(amounts)
    else:
        amounts = amounts if isinstance(amounts, np.ndarray) else np.full(finder.n_items, amounts)
        if len(amounts) != finder.n_items:
            raise InputError(f"there are {len(amounts)} amounts but {finder.n_items} items")
        items = np.arange(len(amounts))
    items, amounts = items[amounts != 0], amounts[amounts != 0]
    if amounts.dtype.kind == "i":
        return _Terms(items, copy_within_range("the amounts", amounts[None])[0][0], WHOLE)
    whole, scale = _scaled(amounts)
    return _Terms(items, whole, scale, amounts if scale.rounded else None)


def _scaled(amounts: Floats) -> tuple[Ints, Scale]:
    rows, _, scale = to_integers("the amounts", amounts[None], np.zeros(1), round_up=False, hopeless=0)
    return rows[0], scale
