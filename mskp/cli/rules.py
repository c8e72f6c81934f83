"""The flags --rule and --rules."""

from pathlib import Path
from typing import Annotated

import typer

from mskp.cli.options import warn
from mskp.formats import only_one
from mskp.formats.options import Reading, ReadOptions
from mskp.formats.rule_text import load_with_rules, read_rule_file

RuleOption = Annotated[
    list[str] | None,
    typer.Option("--rule", metavar="TEXT", help="Such as 'count per Department <= 2' or 'A requires B'. Repeatable."),
]
RulesOption = Annotated[
    list[Path] | None, typer.Option("--rules", metavar="FILE", help="A file with a rule on each line.")
]


def load(file: Path, options: ReadOptions, rule: list[str] | None, rules: list[Path] | None) -> Reading:
    """Read the file, add the rules, and print the warnings."""
    written = [text for path in rules or () for text in read_rule_file(path, options.encoding)]
    reading = only_one(file, load_with_rules(file, options, [*written, *(rule or ())]))
    for warning in reading.warnings:
        warn(warning)
    return reading
