"""Rewords the library's messages, which name options as the command line does, for a Python user."""

import re

# An option is its flag with underscores, except for these.
_RENAMED = {"to": "format", "format-in": "format", "compress": "compression"}
_SWITCHES = {
    "partial",
    "real128-x87",
    "drop-meta",
    "flatten",
    "narrow",
    "keep-names",
    "left-handed",
    "verbatim",
    "compatible",
    "unpack",
    "spatial-order",
    "common",
}
_COMMANDS = {"check": "File.check()"}

# Text in double quotes is from a file, and is matched only so that it stays as it is.
_ADVICE = re.compile(
    r"""
    (?<=\s)--drop\ (?:"(?P<quoted>[^"]*)"|(?P<dropped>.+?)(?=\ leaves))
    | (?<=\s)--types\ (?P<text_column>[^;]+?)=string(?=\ keeps)
    | (?<=\s)--(?P<flag>[a-z][a-z0-9-]*[a-z0-9])(?:\ (?P<value>\d+\b|'.'|[.,](?=\ )|jsonl))?
    | `plymap\ (?P<command>[a-z]+)`
    | "[^"]*"
    """,
    re.VERBOSE,
)


def _reword(found: re.Match[str]) -> str:
    flag, value, dropped = found["flag"], found["value"] or "", found["quoted"] or found["dropped"]
    if dropped:
        return f'drop=["{dropped}"]'
    if found["text_column"]:
        return f'types={{"{found["text_column"]}": "string"}}'
    if not flag:
        return _COMMANDS.get(found["command"], found[0])
    if flag in _SWITCHES:
        value = "True"
    elif value and not value.isdigit():
        value = '"' + value.strip("'") + '"'
    return f"{_RENAMED.get(flag, flag).replace('-', '_')}={value}"


def in_python_words(message: str) -> str:
    """A message starts with the file's name, which stays as it is."""
    name, colon, rest = message.partition(": ")
    return name + _ADVICE.sub(_reword, colon + rest)
