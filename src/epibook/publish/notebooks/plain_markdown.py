"""MyST prose as plain Markdown, since JupyterLab shows roles and directives as raw text."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from textwrap import dedent, indent

from epibook.prose import escaped

_FENCE_OPENING = re.compile(r"(\s*)(`{3,}|~{3,}|:{3,})(?:\{([\w:-]+)\})?\s*(.*)")
_OPTION = re.compile(r"\s*:[\w-]+:(\s|$)")
_HIDDEN_LINE = re.compile(r"\([\w:-]+\)=\s*$|%")  # a target, or a comment
_EQUATION_LABEL = re.compile(r"(?<=\$\$) *\([\w:-]+\) *$")
_INLINE = re.compile(
    r"\{(?P<role>[\w:-]+)\}`(?P<content>[^`]+)`"
    r"|(?P<ticks>`+).+?(?P=ticks)"
    r"|(?<!!)\[(?P<text>[^\[\]]*)\]\((?P<address>(?:[^():\s]+\.md|(?=#))(?:#[^()\s]*)?)\)",
    re.DOTALL,
)
_LAYOUT_DIRECTIVES = ("div", "container", "grid", "grid-item", "tab-set", "margin", "table")


@dataclass(frozen=True)
class PlainMarkdown:
    """Converts the prose of one page.

    `glued` names the page's glued values, which become blanks. `works` gives the text of each
    citation, by its key.
    """

    glued: Collection[str]
    works: Mapping[str, str]

    def convert(self, text: str) -> str:
        return "\n".join(self._blocks(iter(text.split("\n")))).strip("\n")

    def _blocks(self, lines: Iterator[str]) -> Iterator[str]:
        prose: list[str] = []
        for line in lines:
            if opening := _FENCE_OPENING.fullmatch(line):
                yield from self._prose(prose)
                prose = []
                margin, fence, name, argument = opening.groups()
                body = _until_closed(fence, lines)
                if name:
                    yield indent(self._directive(name, argument, body), margin)
                else:
                    yield "\n".join([line, *body, margin + fence])
            elif not _HIDDEN_LINE.match(line):
                prose.append(_EQUATION_LABEL.sub("", line))
        yield from self._prose(prose)

    def _prose(self, lines: list[str]) -> Iterator[str]:
        if lines:
            yield _INLINE.sub(self._inline, "\n".join(lines))

    def _directive(self, name: str, argument: str, lines: list[str]) -> str:
        options = list(takewhile(_OPTION.match, lines))
        body = dedent("\n".join(lines[len(options) :])).strip("\n")
        kind = name.removesuffix("-start")
        if name.endswith("-end") or name == "bibliography":
            return ""
        if name == "math":
            return f"$$\n{argument}{body}\n$$"
        if name in ("code", "code-block"):
            return f"````{argument}\n{body}\n````"
        if name.startswith("glue"):
            return f"{self._glued(argument.strip())}\n\n{self.convert(body)}"
        if name in _LAYOUT_DIRECTIVES:
            return f"\n{self.convert(body)}\n"
        title = self.convert(argument).strip()
        if kind == "solution":
            title = "Solution"  # its argument is the exercise's label
        elif kind == "exercise":
            title = f"Exercise: {title}" if title else "Exercise"
        elif title and kind not in ("admonition", "dropdown", "tab-item", "card", "grid-item-card"):
            title, body = "", f"{argument}\n{body}"
        quoted = f"**{title or kind.capitalize()}**\n\n{self.convert(body)}".rstrip()
        return "\n" + "\n".join(f"> {line}".rstrip() for line in quoted.split("\n")) + "\n"

    def _inline(self, match: re.Match[str]) -> str:
        role, content = match["role"], match["content"]
        if match["address"]:  # a notebook has neither the other pages nor MyST's labels
            return self.convert(match["text"]) or _page_name(match["address"])
        if not role:
            return match[0]
        if role.startswith("glue"):
            return self._glued(content)
        if role.startswith("cite"):
            keys = (key.strip() for key in re.sub(r"\{.*?\}", "", content).split(","))
            cited = "; ".join(escaped(self.works.get(key, key)) for key in keys)
            return cited if role.startswith("cite:t") else f"[{cited}]"
        if role == "math":
            return f"${content}$"
        if titled := re.fullmatch(r"(.+?)\s*<.+>", content, re.DOTALL):
            return titled[1]
        return _page_name(content) if role == "doc" else f"`{content}`"

    def _glued(self, reference: str) -> str:
        is_own = reference.partition(":")[0] in self.glued  # not glued by another page
        return f"⟦{reference}⟧" if is_own else f"`{reference}`"


def _until_closed(fence: str, lines: Iterator[str]) -> list[str]:
    closing = re.compile(rf"\s*{fence}+\s*")
    return list(takewhile(lambda line: not closing.fullmatch(line), lines))


def _page_name(address: str) -> str:
    page, _, label = address.partition("#")
    return f"`{page.rpartition('/')[2].removesuffix('.md') or label}`"
