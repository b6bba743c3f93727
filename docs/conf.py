"""The manual as a site. `scripts/manual` builds it, and needs no network."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

from references import write_references

project = "Farr"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["site"]
html_theme = "furo"
html_title = "Farr"
html_show_copyright = False
myst_heading_anchors = 3
highlight_language = "text"
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
python_use_unqualified_type_names = True
maximum_signature_line_length = 88

write_references(Path(__file__).parent / "reference")
