"""A Sphinx extension that turns a guide's links to ``examples/`` into links to the gallery.

A guide links to the script itself, so that the link also works in the repository.
"""

import re

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, bool]:
    """Rewrite each page as it is read."""
    app.connect("source-read", _link_to_gallery)
    return {"parallel_read_safe": True}


def _link_to_gallery(_app: Sphinx, _page: str, source: list[str]) -> None:
    text = source[0].replace("../examples/README.rst)", "gallery/index.rst)")
    source[0] = re.sub(r"\.\./examples/(\w+)\.py\)", r"gallery/\1.rst)", text)
