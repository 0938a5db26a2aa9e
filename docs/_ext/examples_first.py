"""Show a method's example before its parameters, of which there may be thirty."""

_PARAMETERS, _EXAMPLES = "Parameters", "Examples"


def setup(app):
    # Before napoleon rewrites the sections.
    app.connect("autodoc-process-docstring", move_example, priority=400)
    return {"parallel_read_safe": True}


def move_example(app, kind, name, member, options, lines):
    if name.startswith("xvario.VarioAccessor.") and {_PARAMETERS, _EXAMPLES} <= set(lines):
        parameters, examples = lines.index(_PARAMETERS), lines.index(_EXAMPLES)
        lines[parameters:] = [*lines[examples + 2 :], "", *lines[parameters:examples]]
