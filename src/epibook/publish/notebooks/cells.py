"""New notebook cells, with fixed ids so that the same sources give the same notebook."""

from nbformat import NotebookNode, v4


def markdown_cell(text: str, cell_id: str) -> NotebookNode:
    cell: NotebookNode = v4.new_markdown_cell(text, id=cell_id)  # type: ignore[no-untyped-call]
    return cell


def code_cell(code: str, cell_id: str, *, folded: bool = False) -> NotebookNode:
    cell: NotebookNode = v4.new_code_cell(code, id=cell_id)  # type: ignore[no-untyped-call]
    if folded:  # JupyterLab reads the first key, and Colab the second
        cell.metadata |= {"jupyter": {"source_hidden": True}, "cellView": "form"}
    return cell
