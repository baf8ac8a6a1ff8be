"""`report.html`: one result on one page that needs no network."""

from milp_loop.report.page import write_report

__all__ = ["write_report"]
