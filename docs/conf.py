import sys
import warnings
from pathlib import Path

import xvario

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "xvario"
copyright = "2026, the xvario developers"
release = xvario.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
    "parameters_last",
    "run_blocks",
]
exclude_patterns = ["_build", "_templates"]
myst_heading_anchors = 3
templates_path = ["_templates"]
default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_rtype = False

html_theme = "pydata_sphinx_theme"
html_title = "xvario"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_sidebars = {"tutorial": [], "changelog": []}
html_theme_options = {"navigation_with_keys": False, "header_links_before_dropdown": 7}

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
}
warnings.simplefilter("error", xvario.VarioWarning)
