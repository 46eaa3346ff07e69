"""State that a build sets in each chapter's kernel. Anywhere else it keeps these defaults."""

from pathlib import Path

# A folder in which the chapters of one build share results, such as a paper's verdicts.
shared_folder: Path | None = None
# Whether this chapter has read case data or one of the book's files. If so, it must not share its
# results: they may depend on those files, and the other chapters would not rerun when those change.
has_read_files = False
