"""Build the manual with `sphinx-build -W docs docs/_build`."""

import panelur

project = "panelur"
release = panelur.__version__
copyright = "the panelur developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
napoleon_use_ivar = True
autodoc_typehints = "none"
default_role = "code"
exclude_patterns = ["_build"]
html_theme = "furo"
