"""Results as JSON, tables, plots and an HTML report."""

from lpcm.report.serialization import to_json

__all__ = ["to_json"]
