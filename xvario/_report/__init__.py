"""A whole study of one variable as one web page.

Every figure and number comes from lines of Python that call public methods. Those lines are run by
a `Script` and printed at the foot of the page, so the two cannot disagree.
"""

from xvario._report.remedies import with_remedy
from xvario._report.report import write_report
from xvario._report.script import Code, Script, call, literal
from xvario._report.study import Subject

__all__ = ["Code", "Script", "Subject", "call", "literal", "with_remedy", "write_report"]
