"""A view as one page that works offline, as matplotlib figures, and as a summary for notebooks."""

from cosim.report.drawing import figures
from cosim.report.page import summary_html, write_report

__all__ = ["figures", "summary_html", "write_report"]
