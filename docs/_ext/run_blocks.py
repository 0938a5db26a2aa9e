"""Run the Python blocks of each Markdown page, and show what they print and draw.

A page's blocks share their variables and an empty folder. As in a notebook, the value of a block's
last expression is shown. A VarioWarning fails the build, unless ``<!-- warns -->`` stands before
the block: then the warning is shown, and its absence fails the build. After
``<!-- figure only -->`` the code is hidden.
"""

import ast
import contextlib
import io
import os
import tempfile
import traceback
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from docutils import nodes
from sphinx.util import logging

from xvario import VarioWarning

_LOG = logging.getLogger(__name__)
_COLUMNS = 88
#: Figures have twice the pixels that they are shown with, to be sharp on dense screens.
_DOTS_PER_INCH, _PIXELS_PER_INCH = 180, 90


def setup(app):
    app.add_config_value("run_blocks", True, "env")
    # Before Sphinx collects the page's images.
    app.connect("doctree-read", run_page, priority=400)
    return {"parallel_read_safe": True}


def run_page(app, page):
    if not app.config.run_blocks or Path(page["source"]).suffix != ".md":
        return
    blocks = [
        block for block in page.findall(nodes.literal_block) if block.get("language") == "python"
    ]
    variables = {"__name__": "__main__"}
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        pd.option_context("display.width", _COLUMNS, "display.max_columns", 20),
        xr.set_options(display_width=_COLUMNS, display_expand_attrs=False),
    ):
        for number, block in enumerate(blocks):
            try:
                shown = _texts(block, variables) + _images(app, f"{app.env.docname}-{number}")
            except Exception:
                _LOG.error("This block failed:\n%s", traceback.format_exc(), location=block)
                return
            finally:
                plt.close("all")
            code = [] if _is_marked(block, "figure only") else [block]
            place = block.parent.index(block)
            block.parent[place : place + 1] = code + shown


def _is_marked(block, words):
    before = block.previous_sibling()
    return before is not None and before.astext().strip() == f"<!-- {words} -->"


def _texts(block, variables):
    """Run a block, and return its warnings and what it printed."""
    should_warn = _is_marked(block, "warns")
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always" if should_warn else "error", VarioWarning)
        _execute(block.astext(), variables)
    doubts = [f"VarioWarning: {each.message}" for each in caught if each.category is VarioWarning]
    if should_warn and not doubts:
        raise AssertionError("The block should give a VarioWarning, and gave none.")
    texts = {"warned": "\n".join(doubts), "printed": printed.getvalue().rstrip()}
    return [
        nodes.literal_block(text, text, language="none", classes=["output", kind])
        for kind, text in texts.items()
        if text
    ]


def _execute(code, variables):
    tree = ast.parse(code)
    last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(tree, "<block>", "exec"), variables)
    expression = ast.fix_missing_locations(ast.Expression(last))
    value = eval(compile(expression, "<block>", "eval"), variables)
    # A block that draws ends in Axes or the like, which are of no interest as text.
    if value is not None and not plt.get_fignums():
        print(repr(value))


def _images(app, name):
    """Save the open figures, and return an image of each."""
    images = []
    for number in plt.get_fignums():
        figure, path = plt.figure(number), Path(app.doctreedir, "figures", f"{name}-{number}.png")
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=_DOTS_PER_INCH)
        images.append(
            nodes.image(
                uri="/" + Path(os.path.relpath(path, app.srcdir)).as_posix(),
                alt="The figure that the code above draws",
                width=f"{figure.get_figwidth() * _PIXELS_PER_INCH:.0f}px",
                classes=["output"],
            )
        )
    return images
