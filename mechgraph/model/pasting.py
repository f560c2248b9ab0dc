"""Text that was copied from a chat, a web page or a word processor."""

import re

_FENCE = re.compile(r"\s*+(?:`{3,}+|~{3,}+)\s*+([\w+-]*+)\s*")
_COMMANDS = ("sh", "bash", "shell", "console", "powershell", "python", "py")


def without_fences(text: str, kept: re.Pattern[str]) -> str:
    """The text in Markdown's code fences, with the lines outside them that match `kept`. Line numbers do not change.

    Fences within a TOML string of several lines belong to the string.
    """
    if "```" not in text and "~~~" not in text:
        return text
    lines = text.split("\n")
    fences = {k: found[1].lower() for k, line in enumerate(lines) if (found := _FENCE.fullmatch(line))}
    above = "\n".join(lines[: min(fences, default=0)])
    if not fences or above.count('"""') % 2 or above.count("'''") % 2:
        return text
    if len(fences) == 1:  # half of a pair does not say on which side the content is
        return "\n".join("" if k in fences else line for k, line in enumerate(lines))
    language = None
    for k, line in enumerate(lines):
        if k in fences:
            language, lines[k] = fences[k] if language is None else None, ""
        elif language in _COMMANDS or (language is None and not kept.match(line)):
            lines[k] = ""
    return "\n".join(lines)
