"""Campaigns of trials that can be stopped and resumed, and tables of their results."""

from mskp.experiments.campaign import Outcome, load, run
from mskp.experiments.reports import plot_gaps, report

__all__ = ["Outcome", "load", "plot_gaps", "report", "run"]
