"""Sphinx's settings. `make docs` builds the manual as a site."""

import re
from importlib.metadata import version as installed_version

from sphinx.application import Sphinx

project = "mce"
release = installed_version("mce-pipeline")
extensions = ["myst_parser"]
myst_heading_anchors = 4
html_theme = "furo"
html_show_copyright = False
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no lexer for CSV


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Makes the site's menu from the lists in index.md, so that the page itself stays plain Markdown."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        pages = "\n".join(re.findall(r"^- \[[^]]+\]\(([^)#]+)\.md\)", section, re.MULTILINE))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{pages}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
