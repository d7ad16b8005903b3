"""Sphinx's settings. `make docs` builds the site from the top of the repository.

The pages are plain Markdown that also reads on GitHub, so the site's menu is here and not in them.
"""

import sys
from pathlib import Path

from varzoo import __version__

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))


def _pages(names: str) -> list[str]:
    return [f"/docs/{name}" for name in names.split()]


_PAPERS = "dp-mixture-and-copula", "partitions", "gpd-tail", "student-t", "empirical-bayes"
_notebooks = sorted(ROOT.glob("notebooks/*.ipynb"), key=lambda path: int(path.name.split("-")[0]))

menu = {
    "Start here": _pages("tutorial manual glossary"),
    "How to": _pages(
        "input-files models/known-ahead books holdings options-and-bonds models/portfolios "
        "backtesting backtest-tests desk report claims priors own-model"
    ),
    "Volatility models": _pages("models/volatility models/stochastic-volatility"),
    "The five papers": [f"models/{name}" for name in _PAPERS],
    "Examples and evidence": _pages("notebooks measured/index"),
    "Reference": _pages("api commands notes"),
    "The project": [*_pages("architecture"), "/CHANGELOG", "/CONTRIBUTING"],
}
submenus = {
    "docs/notebooks": [f"/notebooks/{path.stem}" for path in _notebooks],
    "docs/measured/index": _pages(
        "measured/forecasts measured/series measured/calibration measured/grade measured/books "
        "measured/speed"
    )
    + [f"papers/{name}" for name in _PAPERS],
}

project = "varzoo"
release = __version__
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*.ipynb", "CHANGELOG.md", "CONTRIBUTING.md"]
exclude_patterns = [".*", "site"]
extensions = ["myst_nb", "sphinx.ext.napoleon", "scripts.docs_site"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_merge_streams = True
nb_ipywidgets_js = {}  # by default, scripts from the network
smartquotes = False
highlight_language = "none"

default_role = "literal"
napoleon_google_docstring = False
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries_show_parents = "all"

html_theme = "furo"
html_title = f"varzoo {release}"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
templates_path = ["_templates"]
html_additional_pages = {"index": "to-home.html"}
html_copy_source = False
html_show_copyright = False
html_use_index = False
