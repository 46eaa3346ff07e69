"""The YAML file of values that `epibook run -f` reads."""

from pathlib import Path
from typing import Any

import yaml

from epibook.project.sources import read_mapping


class WrittenList(list[Any]):
    """A list that remembers its spacing in `text`, since [1,5] may have been meant as [1.5]."""

    text = ""


class _Loader(yaml.BaseLoader):
    """Leaves scalars as text, for each parameter to convert. YAML would misread 1e-3 and NO."""

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        items = WrittenList(super().construct_sequence(node, deep))
        end = None
        for item, child in zip(items, node.value, strict=True):
            follows_bare_comma = end is not None and child.start_mark.index == end + 1
            text = f"[{item.text}]" if isinstance(item, WrittenList) else str(item)
            items.text += ("," if follows_bare_comma else " ") + text
            end = child.end_mark.index
        return items

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = super().construct_mapping(node, deep)
        names = [key.value for key, _ in node.value]
        if repeated := [name for name in mapping if names.count(name) > 1]:
            raise yaml.YAMLError(f"{repeated[0]} is given twice. Keep one.")
        return mapping


def read_values(path: Path) -> dict[str, Any]:
    """The file's values by name. Each is text, or a list of texts."""
    return read_mapping(path, _Loader)
