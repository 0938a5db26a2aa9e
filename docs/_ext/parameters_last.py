"""Show a method's example and result before its parameters, of which there may be thirty."""

_SECTIONS = ("Parameters", "Returns", "Examples")


def setup(app):
    # Before napoleon rewrites the sections.
    app.connect("autodoc-process-docstring", reverse_sections, priority=400)
    return {"parallel_read_safe": True}


def reverse_sections(app, kind, name, member, options, lines):
    if name.startswith("xvario.VarioAccessor.") and set(_SECTIONS) <= set(lines):
        parameters, returns, examples = map(lines.index, _SECTIONS)
        example = lines[examples + 2 :]
        lines[parameters:] = [*example, "", *lines[returns:examples], *lines[parameters:returns]]
