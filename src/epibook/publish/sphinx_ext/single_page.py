"""A chapter rendered by itself has no other pages to link to, so those links become text."""

import posixpath
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform


class UnlinkOtherPages(SphinxPostTransform):
    """Replace links to the book's other pages by their text. Sphinx still warns of broken ones."""

    default_priority = 5  # before MyST and Sphinx resolve references

    def run(self, **options: Any) -> None:
        if self.config.epibook_other_pages:
            for node in list(self.document.findall(pending_xref)):
                if self._leads_to_other_page(node):
                    name = posixpath.basename(node["reftarget"]).removesuffix(".md")
                    node.replace_self(node.children if node.astext() else nodes.Text(name))

    def _leads_to_other_page(self, node: pending_xref) -> bool:
        here, kind = self.config.root_doc, node["reftype"]
        target = node["reftarget"].partition("#")[0] or node["reftarget"][1:]
        if node.get("refdomain") == "doc":  # MyST has already found the page's file
            return bool(target != here and target in self.config.epibook_other_pages)
        if kind == "doc" or target.endswith(".md"):
            path = posixpath.join("/", posixpath.dirname(here), target.removesuffix(".md"))
            docname = posixpath.normpath(path).lstrip("/")
            return docname != here and docname in self.config.epibook_other_pages
        if kind in ("ref", "numref", "eq", "myst", "any"):
            labels = {
                *self.env.domaindata["std"]["anonlabels"],
                *self.env.domaindata["math"]["objects"],
            }
            return not {target, target.lower()} & labels
        return False


def setup(app: Sphinx) -> None:
    app.add_config_value("epibook_other_pages", [], "")
    app.add_post_transform(UnlinkOtherPages)
