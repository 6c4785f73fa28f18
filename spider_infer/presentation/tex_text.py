"""Text for LaTeX, in the characters that it sets with no package."""

import re
import unicodedata
from collections.abc import Iterable

from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.terminal_text import one_line

_MATH = {
    **{"±": r"\pm", "−": "-", "×": r"\times", "≤": r"\le", "≥": r"\ge"},
    **{"°": r"^\circ", "☉": r"_\odot", "′": "'", "µ": r"\mu", "²": "^2", "³": "^3"},
    **{"⁴": "^4", "Δ": r"\Delta", "Ω": r"\Omega"},
}
_ESCAPES = {
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"–": "--", "—": "---", "…": r"\ldots{}", "’": "'", "[": "{[}", "]": "{]}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{character: f"\\{character}" for character in "{}$&#%_"},
    **{character: f"${command}$" for character, command in _MATH.items()},
}
#: By their combining marks.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = re.compile("GREEK SMALL LETTER (?!OMICRON|FINAL)([A-Z]+)")
#: The parameters whose names are written like symbols.
_TEX = {name: own.tex for name, own in PARAMETERS.items() if re.match("[A-Za-z]_|cos_", name)}
_TEX |= {"L_c": r"L_\mathrm{c}", "ΔL": r"\Delta L", "ΔP": r"\Delta P"}
_SYMBOLS = "|".join(_TEX)


def escape(text: str) -> str:
    """A letter that LaTeX cannot set becomes a question mark."""
    return "".join(map(_character, unicodedata.normalize("NFC", one_line(text))))


def sentence(text: str, users_text: Iterable[str] = ()) -> str:
    """With its parameters as symbols, except within the user's own strings."""
    own = [re.escape(found) for found in users_text if re.search(_SYMBOLS, found)]
    pattern = "|".join(
        [*own, rf"(?<![\w./])(?P<symbol>{_SYMBOLS})(?!\w)", '"(?P<quoted>[^"]*)"', "."]
    )

    def written(found: re.Match[str]) -> str:
        if found["symbol"]:
            return f"${_TEX[found['symbol']]}$"
        return f"``{escape(found['quoted'])}''" if found["quoted"] else escape(found[0]) or " "

    return re.sub(pattern, written, unicodedata.normalize("NFC", one_line(text)))


def _character(character: str) -> str:
    if character in _ESCAPES or character.isascii():
        return _ESCAPES.get(character, character)
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    letter, *marks = list(unicodedata.normalize("NFKD", character))
    if not (letter.isascii() and letter.isalnum()):
        return "?"
    return f"\\{_ACCENTS[marks[0]]}{{{letter}}}" if marks and marks[0] in _ACCENTS else letter
