"""Any text as LaTeX in plain ASCII, which needs no package and no font beyond TeX's own."""

import re
import unicodedata

from ..likelihoods.errors import warn
from ..likelihoods.notices import warning
from .document import Citation, Code, Raised, Symbol, Text
from .latex_signs import GREEK, MATHS

MISSING_CHARACTERS = warning("missing_characters", "LaTeX's own fonts lack a character of a name.")
_MATHS = MATHS | {
    "<": "<",
    ">": ">",
    "|": "|",
    "\u2212": "-",
    "°": r"{}^\circ",
    "\u2032": "{}'",
    "{": r"\{",
    "}": r"\}",
}
_TEXT = {char: f"\\{char}" for char in "&%#_"} | {
    "^": r"\^{}",
    "[": "{[}",
    "*": "{*}",
    '"': "''",
    "`": "{}`{}",
    "\u2013": "--{}",
    "\u2014": "---{}",
    "\u2018": "{}`{}",
    "\u2019": "'",
    "“": "{}``",
    "”": "''",
    "…": r"\ldots{}",
    **{
        letter: rf"\{name}{{}}"
        for letter, name in zip("ßæÆœŒøØłŁ\u0131", ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"), strict=True)
    },
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_MATHS_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar"}
_LONG_WORD = 16  # characters, after which a word may break


def latex(text: Text, typewriter: bool = False) -> str:
    match text:
        case Symbol(letter, subscript):
            inner = _MATHS.get(letter) or (letter if letter.isascii() else rf"\mbox{{{latex(letter)}}}")
            return rf"\ensuremath{{{inner}_{{{subscript}}}}}" if subscript else rf"\ensuremath{{{inner}}}"
        case Raised(raised):
            return rf"\textsuperscript{{{latex(raised)}}}"
        case Code(code):
            return rf"\texttt{{{latex(code, typewriter=True)}}}"
        case Citation(key):
            return rf"~\cite{{{key}}}"
        case tuple():
            return "".join(map(latex, text))
    words = re.split(r"\s+", unicodedata.normalize("NFC", text))
    return " ".join(_word(word, typewriter) for word in words)


def _word(word: str, typewriter: bool) -> str:
    letters = re.findall(r".[\u0300-\u036f]*", word)
    pieces = [_character(letter, typewriter) for letter in letters]
    if len(pieces) > _LONG_WORD or sum(piece.startswith("{[}U+") for piece in pieces) > 1:
        pieces = [piece + r"\allowbreak{}" * (not piece.isalnum() or at % 8 == 7) for at, piece in enumerate(pieces)]
    return re.sub(r"-(?=-)(?!-+\{\})", "-{}", "".join(pieces))


def _character(letter: str, typewriter: bool) -> str:
    """One character, with any combining accents."""
    if typewriter and letter in tuple('^_{}\\~<>|$"'):
        return rf"\symbol{{{ord(letter)}}}"
    if letter in GREEK:
        return rf"\ensuremath{{{GREEK[letter]}}}"
    if letter in _MATHS:
        return rf"\ensuremath{{{{{_MATHS[letter]}}}}}"
    if letter in _TEXT:
        return _TEXT[letter]
    if not letter.isprintable():
        return ""
    if letter.isascii():
        return letter
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if accents and base in GREEK:
        accent = _MATHS_ACCENTS.get(accents[0], "acute")
        return rf"\ensuremath{{\{accent}{{{GREEK[base]}}}}}"
    if len(accents) == 1 and base.isascii() and base.isalpha() and accents[0] in _ACCENTS:
        return rf"\{_ACCENTS[accents[0]]}{{{_character(chr(0x131), False) if base == 'i' else base}}}"
    if (simpler := unicodedata.normalize("NFKC", letter)) != letter:
        place = {"<super>": "textsuperscript", "<sub>": "textsubscript"}.get(
            unicodedata.decomposition(letter[0])[:7].strip().split(" ")[0], "mbox"
        )
        return rf"\{place}{{{latex(simpler)}}}"
    warn(
        MISSING_CHARACTERS(
            "LaTeX's own fonts lack some characters of your names. They stand as codes such as [U+4E2D] there, "
            "and perhaps as boxes in the figures."
        )
    )
    return "".join(f"{{[}}U+{ord(each):04X}]" for each in letter)
