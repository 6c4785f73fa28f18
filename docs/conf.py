"""The site that `make docs` builds.

Its source is the whole repository, so that a link between pages is the same here as on GitHub. The
pages hold plain Markdown; the menu and the API reference are added to them below.
"""

import inspect
import re
import shutil
from pathlib import Path

import spider_infer

project, release = "spider-infer", spider_infer.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "**/README.md", "docs/**"]
exclude_patterns = [".*", "**/.*", "build", "dist", "runs"]
# A block in a language that Pygments lacks is shown plain.
suppress_warnings = ["misc.highlighting_failure"]
highlight_language = "none"
default_role = "code"
smartquotes_action = "D"

myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_allow_space = False
# A notebook is shown with its stored outputs.
nb_execution_mode = "off"

autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = html_copy_source = False


def menu(readme, pages):
    """In the order of the README's last links to them, and then any that it does not link."""
    linked = re.findall(r"\]\((docs/[^)#]+)\.\w+\)", readme)
    ordered = [*dict.fromkeys(linked[::-1])][::-1]
    others = sorted(pages - {root_doc}, key=lambda page: (not page.startswith("docs/"), page))
    entries = "\n".join(dict.fromkeys([*ordered, *others]))
    return f"\n```{{toctree}}\n:hidden:\n\n{entries}\n```\n"


def reference(name):
    found = getattr(spider_infer, name)
    if inspect.isclass(found):
        # Users only receive the classes whose arguments are private.
        arguments = "()" if name in ("FitResult", "Status") else ""
        return f".. autoclass:: spider_infer.{name}{arguments}\n   :members:"
    if callable(found):
        return f".. autofunction:: spider_infer.{name}"
    return f".. py:data:: spider_infer.{name}\n   :value: {found!r}"


def complete_page(app, page, source):
    if page == root_doc:
        source[0] += menu(source[0], app.env.found_docs)
    if page == "docs/reference":
        names = sorted(spider_infer.__all__, key=lambda name: (name[0] == "_", name[0].isupper()))
        source[0] += "\n```{eval-rst}\n" + "\n\n".join(map(reference, names)) + "\n```\n"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", complete_page)
    app.connect("build-finished", add_index)
