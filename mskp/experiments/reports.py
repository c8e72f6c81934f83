"""Tables and a plot from stored trials."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from mskp._display.text import defused, printable
from mskp.errors import InputError
from mskp.experiments.trial import Record
from mskp.plot import _axes
from mskp.result import relative_gap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each column's heading and, for people, its number format.
COLUMNS = {
    "class": "",
    "method": "",
    "limit (s)": "g",
    "trials": "d",
    "best": ",.2f",
    "mean": ",.2f",
    "below bound": ",.2f",
    "gap (%)": ".5f",
    "proved": "d",
    "time (s)": ".3f",
    "failed": "d",
}
N_LABELS = 2
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}"} | {
    sign: "\\" + sign for sign in "&%$#_{}"
}


def report(trials: Sequence[Record], format: str = "table") -> str:
    """One row for each class, method and time limit, as "table", "markdown", "csv" or "latex".

    `best` is the mean over instances of the best value over seeds. Gaps are measured against the
    best bound that any of the trials proved for the instance.
    """
    if format not in _RENDERERS:
        raise InputError(f"unknown format {format!r}; use one of {', '.join(_RENDERERS)}")
    groups = _grouped(_comparable(trials), lambda trial: (trial["class"], trial["method"], trial["time_limit"]))
    classes = {name: place for place, name in enumerate(dict.fromkeys(key[0] for key in groups))}
    keys = sorted(groups, key=lambda key: classes[key[0]])
    return _RENDERERS[format]([[*key, *_statistics(groups[key])] for key in keys])


def plot_gaps(trials: Sequence[Record], ax: Axes | None = None) -> Axes:
    """Each method's mean gap over time, from the moment at which all its trials have a selection."""
    ax = _axes(ax)
    finished = [trial for trial in _comparable(trials) if trial["status"] != "failed" and trial["trace"]]
    groups = _grouped(finished, lambda trial: (trial["method"], trial["time_limit"]))
    end = max((trial["runtime"] for trial in finished), default=1)
    smallest = 1.0
    for place, ((method, limit), group) in enumerate(groups.items()):
        start = max(1e-6, *(trial["trace"][0][0] for trial in group))
        times = np.geomspace(start, max(1.05 * start, min(end, limit), *(trial["runtime"] for trial in group)), 200)
        gaps = 100 * np.mean([_gaps_at(times, trial) for trial in group], axis=0)
        smallest = gaps[gaps > 0].min(initial=smallest)
        # A leading space keeps a label that starts with "_" in the legend.
        label = f" {printable(method)}, {limit:g} s"
        ax.step(times, gaps, where="post", linestyle=("-", "--", ":")[place % 3], label=label)
    ax.set(xscale="log", xlabel="seconds", ylabel="mean gap to the best bound (%)")
    ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(smallest)))
    ax.set_ylim(bottom=0)
    for text in ax.legend(fontsize="small").get_texts() if groups else ():
        text.set_parse_math(False)
    return ax


def _gaps_at(times: Any, trial: Record) -> Any:
    gaps = np.array([relative_gap(value, trial["best_bound"]) for _, value, _ in trial["trace"]])
    return gaps[np.maximum(0, np.searchsorted([point[0] for point in trial["trace"]], times, "right") - 1)]


def _comparable(trials: Sequence[Record]) -> list[Record]:
    """Adds each instance's best bound, and keeps apart what a changed plan stored under one label."""
    if not trials:
        raise InputError("there are no finished trials to report")
    solved = [trial for trial in trials if trial["status"] != "failed"]
    bounds: dict[str, Any] = {}
    for trial in solved:
        bounds[trial["fingerprint"]] = min(trial["bound"], bounds.get(trial["fingerprint"], math.inf))
    variants: dict[str, dict[str, int]] = defaultdict(dict)
    comparable = []
    for trial in trials:
        settings = json.dumps([trial.get(key) for key in ("algorithm", "parameters", "code", "iteration_limit")])
        variant = variants[trial["method"]].setdefault(settings, len(variants[trial["method"]]) + 1)
        label = trial["method"] if variant == 1 else f"{trial['method']} (variant {variant})"
        comparable.append(trial | {"method": label, "best_bound": bounds.get(trial.get("fingerprint", ""))})
    return comparable


def _grouped(trials: Iterable[Record], key: Callable[[Record], Any]) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial)].append(trial)
    return groups


def _statistics(group: list[Record]) -> list[float | None]:
    done = [trial for trial in group if trial["status"] != "failed"]
    if not done:
        return [0, None, None, None, None, 0, None, len(group)]
    by_instance = _grouped(done, lambda trial: trial["fingerprint"]).values()

    def mean(measure: Callable[[Record], float]) -> float:
        """Instances count alike, however many of their seeds are in."""
        return fmean(fmean(map(measure, trials)) for trials in by_instance)

    return [
        len(done),
        fmean(max(trial["value"] for trial in trials) for trials in by_instance),
        mean(lambda trial: trial["value"]),
        mean(lambda trial: trial["best_bound"] - trial["value"]),
        mean(lambda trial: 100 * relative_gap(trial["value"], trial["best_bound"])),
        sum(trial["status"] == "optimal" for trial in done),
        mean(lambda trial: trial["runtime"]),
        len(group) - len(done),
    ]


def _texts(rows: list[list[Any]], escape: Callable[[str], str] = str) -> list[list[str]]:
    body = [
        ["-" if cell is None else format(cell, spec) for cell, spec in zip(row, COLUMNS.values(), strict=True)]
        for row in rows
    ]
    return [[escape(printable(text)) for text in row] for row in (list(COLUMNS), *body)]


def _terminal(rows: list[list[Any]]) -> str:
    texts = _texts(rows)
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    texts.insert(1, ["-" * width for width in widths])
    return "".join(
        "  ".join((str.ljust if at < N_LABELS else str.rjust)(text, widths[at]) for at, text in enumerate(row)) + "\n"
        for row in texts
    )


def _markdown(rows: list[list[Any]]) -> str:
    texts = _texts(rows, lambda text: re.sub(r"[\\|*_`\[\]<>~$&]", r"\\\g<0>", text))
    texts.insert(1, ["---"] * N_LABELS + ["---:"] * (len(COLUMNS) - N_LABELS))
    return "".join(f"| {' | '.join(row)} |\n" for row in texts)


def _latex(rows: list[list[Any]]) -> str:
    head, *body = (" & ".join(row) + r" \\" for row in _texts(rows, lambda text: text.translate(str.maketrans(_LATEX))))
    begin = r"\begin{tabular}{" + "l" * N_LABELS + "r" * (len(COLUMNS) - N_LABELS) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def _csv(rows: list[list[Any]]) -> str:
    text = io.StringIO()
    cells = [[*(defused(printable(label)) for label in row[:N_LABELS]), *row[N_LABELS:]] for row in rows]
    csv.writer(text, lineterminator="\n").writerows([list(COLUMNS), *cells])
    return text.getvalue()


_RENDERERS = {"table": _terminal, "markdown": _markdown, "csv": _csv, "latex": _latex}
