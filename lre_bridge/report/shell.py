"""Commands as the user would type them."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_quoted_for_windows if sys.platform == "win32" else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    """Double quotes serve cmd, PowerShell and OMNeT++'s bash. What they would not protect is quoted for PowerShell."""
    if re.fullmatch(r"[\w+=:./-]+", word):
        return word
    if re.search(r'["“”„$`]|%.*%', word):
        return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", word) + '"'  # a single backslash would escape the closing quote
