"""The site's links to the PDF, which it has only in a build that prints one."""

from typing import Any

from sphinx.application import Sphinx

from epibook.publish.pdf import PDF_FILE


def _add_links(
    app: Sphinx, docname: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    if not app.config.epibook_pdf:
        return
    address = context["pathto"](PDF_FILE, True)
    for group in context.get("header_buttons", []):
        if group.get("label") == "download-buttons":
            group["buttons"].append(
                {
                    "type": "link",
                    "url": address,
                    "text": "Whole book",
                    "tooltip": "Download the whole book as a PDF",
                    "icon": "fas fa-book",
                    "label": "download-book-button",
                }
            )
    if docname == app.config.root_doc:
        link = f'<p class="d-print-none"><a href="{address}">The whole book as a PDF</a></p>'
        context["body"] = context["body"].replace("</h1>", f"</h1>\n{link}", 1)


def setup(app: Sphinx) -> None:
    app.add_config_value("epibook_pdf", False, "")
    app.connect("html-page-context", _add_links, priority=600)  # after the theme has made its menu
