"""Sphinx settings for the manual."""

from skcensor import __version__

project = "skcensor"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False

default_role = "literal"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
# As instance variables, names such as params_ would lose their underscore.
napoleon_custom_sections = [("Attributes", "params_style")]


def skip_metadata_routing(app, what, name, member, skip, options):
    """Leave out scikit-learn's generated methods, whose docstrings link into its own manual."""
    return True if name.endswith(("_request", "get_metadata_routing")) else None


def setup(app):
    app.connect("autodoc-skip-member", skip_metadata_routing)
