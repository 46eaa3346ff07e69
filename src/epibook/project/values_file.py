"""The YAML file of values that `epibook run -f` reads."""

from pathlib import Path
from typing import Any

import yaml

from epibook.project.sources import read_mapping


class WrittenList(list[Any]):
    """A list, with its `text` as the file spaces it, since [1,5] may not mean [1, 5]."""

    text = ""


class _Loader(yaml.BaseLoader):
    """Left as text, 1e-3 and NO are read by the parameter's type and not by YAML's guess."""

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list[Any]:
        items = WrittenList(super().construct_sequence(node, deep))
        end = None
        for item, child in zip(items, node.value, strict=True):
            is_tight = end is not None and child.start_mark.index == end + 1
            text = f"[{item.text}]" if isinstance(item, WrittenList) else str(item)
            items.text += ("," if is_tight else " ") + text
            end = child.end_mark.index
        return items

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = super().construct_mapping(node, deep)
        names = [key.value for key, _ in node.value]
        if repeated := [name for name in mapping if names.count(name) > 1]:
            raise yaml.YAMLError(f"{repeated[0]} is given twice. Keep one.")
        return mapping


def read_values(path: Path) -> dict[str, Any]:
    """Each value as text, or a list of it."""
    return read_mapping(path, _Loader)
