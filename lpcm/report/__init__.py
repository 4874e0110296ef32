"""Results as JSON, tables, plots and an HTML report. Matplotlib and Jinja2 load on first use."""

from lpcm.report.exports import tables, write_tables
from lpcm.report.plots.effects import plot_change, plot_effects
from lpcm.report.plots.items import plot_andersen, plot_categories
from lpcm.report.plots.models import plot_convergence, plot_weights
from lpcm.report.plots.persons import plot_person_change, plot_person_item_map
from lpcm.report.plots.plan import plot_subgroups, plot_tipping_point
from lpcm.report.plots.power import plot_power
from lpcm.report.plots.scores import plot_course, plot_cumulative_change
from lpcm.report.serialization import to_json
from lpcm.report.webpage import write_html

__all__ = [
    "plot_andersen",
    "plot_categories",
    "plot_change",
    "plot_convergence",
    "plot_course",
    "plot_cumulative_change",
    "plot_effects",
    "plot_person_change",
    "plot_person_item_map",
    "plot_power",
    "plot_subgroups",
    "plot_tipping_point",
    "plot_weights",
    "tables",
    "to_json",
    "write_html",
    "write_tables",
]
