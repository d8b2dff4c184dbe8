"""Sphinx's settings. `make docs` builds the site."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).with_name("site")), str(Path(__file__).parents[1])]

project = "cardiomap"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxcontrib.katex",
    "navigation",
    "reference",
]
exclude_patterns = ["site"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False
highlight_language = "none"
# A block in a language that Pygments does not know, such as CSV, is shown as plain text.
suppress_warnings = ["misc.highlighting_failure"]

# MathML needs no fonts or styles from the network, so the site works offline.
katex_options = 'output: "mathml", throwOnError: false'
katex_css_path = "site.css"

default_role = "code"
autodoc_member_order = "bysource"
# The docstrings give each array's shape and unit, which its type cannot.
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_rtype = False
napoleon_use_ivar = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["site/static"]
html_show_copyright = html_show_sphinx = html_copy_source = False
