"""The manual as a site. From the top of a clone: sphinx-build -W -c docs . build/site

The source is the whole clone, so that links between the README and the pages are the same as on
GitHub. With -W, a link to a missing page, anchor or file fails the build.
"""

project = "landau_mpi"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # docstrings quote code
autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
templates_path = ["site"]
html_additional_pages = {"index": "index.html"}

# A page that is missing here fails the build too.
NAVIGATION = {
    "Start": "tutorial gallery solvers",
    "Guides": "guides/equilibration guides/beams guides/waves guides/lasers guides/currents "
    "guides/mirrors guides/3v guides/pic guides/paper",
    "Running": "scans clusters python",
    "Reference": "case-file data-files commands outputs api",
    "Methods": "method axisymmetric relativity binary spectral treecode validation performance",
    "Project": "architecture ../CHANGELOG",
}


def add_navigation(_app, name, source):
    """Written in the README itself, it would show on GitHub."""
    if name == root_doc:
        for caption, pages in NAVIGATION.items():
            entries = "".join(f"docs/{page}\n" for page in pages.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def setup(app):
    app.connect("source-read", add_navigation)
