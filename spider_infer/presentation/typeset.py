"""Plain sentences and cells as HTML, with symbols, exponents and error bars set as in print."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from markupsafe import Markup, escape

from spider_infer.physics.parameters import PARAMETERS

_WORDS = {
    "eta": "<i>η</i>",
    "gamma": "<i>γ</i>",
    "cos_i": "cos <i>i</i>",
    "v_sin_i": "<i>v</i> sin <i>i</i>",
    "ln B": "ln <i>B</i>",
    "R-hat": "<i>R̂</i>",
    **{f"Δ{letter}": f"Δ<i>{letter}</i>" for letter in "BEFJLPQTr"},
    **{f"{letter}☉": f"{letter}<sub>☉</sub>" for letter in "LMR"},
}
#: Names such as mass_ratio, which are no symbols.
_PHRASES = {name: name.replace("_", " ") for name in PARAMETERS if re.match(r"[a-z]{4,}_", name)}
_SUPERSCRIPTS = str.maketrans("²³⁴", "234")
_NUMBER = r"\d+(?:\.\d+)?"
_POWER = rf"(?:\^(?P<power>[−-]?{_NUMBER})|(?P<raised>[²³⁴]))?"
#: Neither end of a symbol or a number may lie within a word, a key or a file's name.
_START, _END = r"(?<![\w.\\])", r"(?![\w\\]|\.\w)"
_MATH = re.compile(
    rf"{_START}(?:"
    rf"(?P<bracket>\()?(?P<median>-?{_NUMBER}) (?P<plus>\+{_NUMBER}) (?P<minus>−{_NUMBER})"
    r"(?(bracket)\)e(?P<scale>-?\d+))"
    rf"|(?P<mantissa>-?{_NUMBER})e(?P<exponent>[+-]?\d+)"
    rf"|(?:(?P<word>{'|'.join(_WORDS | _PHRASES)})"
    r"|(?P<letter>[A-Za-z])_(?P<index>eff|irr|day|night|light|ma|[cpsSLV0])"
    # The separation, and not the article.
    r"|(?P<lone>a(?=[\^²³⁴,.;:]|$| is | and | \w_)|p(?= [=<] |$)))"
    rf"{_POWER}){_END}"
)


class Typesetter:
    """Whatever stands in quotes, or is one of the user's own strings, stays as it is."""

    def __init__(self, users_text: Iterable[str]) -> None:
        risky = sorted({text for text in users_text if _MATH.search(text)}, key=len, reverse=True)
        own = [rf"{_START}{re.escape(text)}(?![\^²³⁴]){_END}" for text in risky]
        self._literal = re.compile("({})".format("|".join([*own, r"\B'[^']*'\B", "`[^`]*`"])))

    def __call__(self, text: str) -> Markup:
        pieces = self._literal.split(text)
        return Markup().join(piece if k % 2 else _typeset(piece) for k, piece in enumerate(pieces))


def strings_in(document: Any) -> Iterator[str]:
    """The values, at any depth, that are text."""
    if isinstance(document, str):
        yield document
    elif isinstance(document, Mapping | list):
        for item in document.values() if isinstance(document, Mapping) else document:
            yield from strings_in(item)


def _typeset(text: str) -> Markup:
    html, done = Markup(), 0
    for found in _MATH.finditer(text):
        # What the pattern matches holds no character that is special in HTML.
        math = Markup(f'<span class="math">{_html(found)}</span>')
        html += escape(text[done : found.start()]) + math
        done = found.end()
    return html + text[done:]


def _html(found: re.Match[str]) -> str:
    if found["median"]:
        errors = f'<span class="errors"><span>{found["plus"]}</span><span>{found["minus"]}</span>'
        scale = f" ×&nbsp;{_ten_to(found['scale'])}" if found["scale"] else ""
        return f"{_signed(found['median'])}{errors}</span>{scale}"
    if found["mantissa"]:
        factor = "" if found["mantissa"] == "1" else f"{_signed(found['mantissa'])} × "
        return factor + _ten_to(found["exponent"])
    if found["word"]:
        symbol = (_WORDS | _PHRASES)[found["word"]]
    elif found["letter"]:
        symbol = f"<i>{found['letter']}</i><sub>{found['index']}</sub>"
    else:
        symbol = f"<i>{found['lone']}</i>"
    power = found["power"] or (found["raised"] or "").translate(_SUPERSCRIPTS)
    return f"{symbol}<sup>{_signed(power)}</sup>" if power else symbol


def _ten_to(exponent: str) -> str:
    return f"10<sup>{_signed(str(int(exponent)))}</sup>"


def _signed(number: str) -> str:
    return number.replace("-", "−")
