"""Exact synthesis: the mechanisms that meet some precision positions, checked and ranked."""

from mechgraph.cams.design import Cam, cam
from mechgraph.methods.burmester import Dyads, dyads
from mechgraph.methods.cognates import cognates
from mechgraph.methods.extending import extend
from mechgraph.methods.five_bars import geared_five_bar
from mechgraph.methods.functions import freudenstein, function
from mechgraph.methods.guidance import motion
from mechgraph.methods.paths import path
from mechgraph.methods.seven_links import seven_link
from mechgraph.methods.tangent_lines import tangent_line
from mechgraph.methods.triads import geared_triad
from mechgraph.report.design_files import save
from mechgraph.synthesis.balance import Balance
from mechgraph.synthesis.candidates import Design
from mechgraph.synthesis.designs import Designs
from mechgraph.synthesis.families import Family, follow
from mechgraph.synthesis.solving import balance, solve
from mechgraph.synthesis.task import Task, load_task

__all__ = [
    "Balance",
    "Cam",
    "Design",
    "Designs",
    "Dyads",
    "Family",
    "Task",
    "balance",
    "cam",
    "cognates",
    "dyads",
    "extend",
    "follow",
    "freudenstein",
    "function",
    "geared_five_bar",
    "geared_triad",
    "load_task",
    "motion",
    "path",
    "save",
    "seven_link",
    "solve",
    "tangent_line",
]
