"""One page that tells a run's results, and opens offline."""

from minga.report.page import render_report

__all__ = ["render_report"]
