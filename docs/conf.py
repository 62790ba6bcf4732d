"""How Sphinx builds the manual. Nothing is fetched, and the site works from a folder."""

import inspect
import os
import sys
from importlib.metadata import version as installed_version
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

import elastinet

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "elastinet"
release = installed_version("elastinet")
html_show_copyright = False

extensions = [
    "gallery_links",
    "myst_nb",
    "numpydoc",
    "reference_pages",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx-mathjax-offline",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
]
# The gallery's notebooks are downloads, not pages.
exclude_patterns = ["_build", "_templates", "gallery/*.ipynb"]
templates_path = ["_templates"]

html_theme = "furo"
html_title = "elastinet"
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True

# The guides are Markdown that GitHub also renders. The tutorials are run as they are built.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "auto"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_merge_streams = True
# A backend chosen for the shell would displace the one that puts figures in the page.
os.environ.pop("MPLBACKEND", None)

# A docstring gives each type in words, so the signature leaves the annotations out.
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
# Only elastinet's own classes become links, since other manuals are not fetched.
numpydoc_xref_aliases = {word: word for word in DEFAULT_LINKS} | {
    name: f"{module.__name__}.{name}"
    for module in (
        elastinet.cortex,
        elastinet.files,
        elastinet.stencils,
        elastinet.tours,
        elastinet,
    )
    for name in module.__all__
    if inspect.isclass(getattr(module, name))
}

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}
