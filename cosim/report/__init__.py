"""The report of a result: one page that works offline, its figures, and a summary for notebooks."""

from cosim.report.content import figures
from cosim.report.page import summary_html, write_report

__all__ = ["figures", "summary_html", "write_report"]
