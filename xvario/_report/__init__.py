"""A whole study of one variable as one web page.

Every figure and number comes from lines of Python that call public methods. Those lines are run by
a `Script` and printed at the foot of the page, so the two cannot disagree.
"""
