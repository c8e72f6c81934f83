"""The answers in a sentence or two each, for the terminal and the top of the page."""

from fractions import Fraction
from typing import NamedTuple

from mskp._display.text import listing, printable
from mskp._display.wording import counted, measure, minus, number, percent, rounded, valued
from mskp.formats.report.explanation import Change, Explanation, Missing
from mskp.result import Result

MORE, LESS = Fraction(11, 10), Fraction(9, 10)
MOST_NAMES, LONGEST_NAME = 3, 60
NOT_REACHED = "This was not reached in time."


class Point(NamedTuple):
    topic: str
    question: str
    answer: str


def gist(report: Explanation) -> list[Point]:
    points = [
        Point("budget", "What would 10% more buy?", _other_budget(report, MORE)),
        Point("budget", "What would 10% less cost?", _other_budget(report, LESS)),
        Point("items", f"Which {report.noun} matters most?", _most_needed(report)),
        Point("items", f"Which {report.noun} came closest?", _nearest_miss(report)),
        Point("caution", "What does the caution cost?", _caution(report)),
        Point("runners-up", "What is the next best plan?", _runner_up(report)),
    ]
    return [point for point in points if point.answer]


def loss_in_words(report: Explanation, other: Result) -> str:
    least, most = report.loss(other)
    if most == 0:
        return "nothing"
    if least == most:
        return valued(most, report.tail)
    return (
        f"{valued(least, report.tail)} to {valued(most, report.tail)}"
        if least > 0
        else (f"at most {valued(most, report.tail)}")
    )


def _name(report: Explanation, item: int) -> str:
    return printable(report.names[item], LONGEST_NAME)


def _change(report: Explanation, other: Result) -> str:
    parts = []
    for verb, items in zip(("adds", "drops"), Change.between(report.plan, other), strict=True):
        if len(items) > MOST_NAMES:
            parts.append(f"{verb} {counted(len(items), report.noun)}")
        elif items:
            parts.append(f"{verb} {listing([_name(report, item) for item in items])}")
    return ", and ".join(parts)


def _other_budget(report: Explanation, share: Fraction) -> str:
    budget = report.budget_at(share)
    if budget is None:
        return ""
    other, start, what = budget.answer, f"With {number(budget.capacity)}", measure(report.tail)
    if isinstance(other, Missing):
        return f"{start}, no plan is possible." if other is Missing.IMPOSSIBLE else NOT_REACHED
    change, proved = minus(other.value, report.plan.value), other.status == "optimal"
    if change == 0 and not proved:
        return f"{start}, no better plan was found in time." if share > 1 else f"Nothing. {start}, it does as well."
    if change == 0:
        return f"Nothing. {start}, the {what} stays at {valued(other.value, report.tail)}."
    relative = f" ({percent(abs(change) / report.plan.value)})" if report.plan.value > 0 else ""
    how = "rises by" if change > 0 else "falls by"
    doubt = "" if proved else " A better plan for that budget may exist."
    return (
        f"{start}, the {what} {how} {valued(abs(change), report.tail)}{relative}. "
        f"That plan {_change(report, other)}.{doubt}"
    )


def _among_those_reached(report: Explanation, items: list[int]) -> str:
    reached = sum(report.flips[item] is not Missing.NOT_REACHED for item in items)
    return "" if reached == len(items) else f" Only {reached:,} of {len(items):,} were tried in time."


def _most_needed(report: Explanation) -> str:
    items = [item for item in report.by_loss(chosen=True) if report.flips[item] is not Missing.FORCED]
    if not items:
        return ""
    flip, name = report.flips[items[0]], _name(report, items[0])
    if flip is Missing.IMPOSSIBLE:
        return f"{name}. No plan meets the rules without it."
    if isinstance(flip, Missing):
        return NOT_REACHED
    reach = _among_those_reached(report, items)
    if report.loss(flip).most == 0:
        return f"None stands out. Any one can be left out at no cost to the {measure(report.tail)}.{reach}"
    return f"{name}. Leaving it out costs {loss_in_words(report, flip)} in the {measure(report.tail)}.{reach}"


def _nearest_miss(report: Explanation) -> str:
    items = [item for item in report.by_loss(chosen=False) if report.flips[item] is not Missing.FORCED]
    if not items:
        return ""
    flip, reach = report.flips[items[0]], _among_those_reached(report, items)
    if isinstance(flip, Missing):
        return NOT_REACHED if reach else "None. No possible plan holds any of those left out."
    cost = f"{loss_in_words(report, flip)} in the {measure(report.tail)}"
    return f"{_name(report, items[0])}. Forcing it in costs {cost}.{reach}"


def _caution(report: Explanation) -> str:
    if not report.has_trade_off:
        return ""
    if not report.frontier:
        return NOT_REACHED
    plan, boldest = report.plan, report.frontier[-1]
    if boldest.mean <= plan.mean:
        if report.frontier_proved:
            return "Nothing. No plan earns more on average."
        return "No plan that earns more on average was found in time."
    gain = f"{'' if report.frontier_proved else 'At least '}{rounded(minus(boldest.mean, plan.mean))}"
    return (
        f"{gain} on average. A bolder plan averages {rounded(boldest.mean)} instead of {rounded(plan.mean)}, "
        f"but its {measure(report.tail)} is {valued(boldest.value, report.tail)}."
    )


def _runner_up(report: Explanation) -> str:
    if not report.runners_up:
        return "There is no other possible plan." if report.no_more_plans else NOT_REACHED
    other = report.runners_up[0]
    loss = report.loss(other).most
    which = "It" if other.status == "optimal" else "The best one found"
    lower = f"{valued(loss, report.tail)} lower" if loss else "the same"
    return f"{which} {_change(report, other)}. Its {measure(report.tail)} is {lower}."
