"""The words that people use for columns and for a unit's status."""

import re
import unicodedata
from typing import Any


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


FAILED = _words(
    "f fail fails failed failure failures exact event events dead death deaths died broken complete uncensored "
    "observed ausfall ausgefallen defekt defaillance panne fallo falla falha"
)
RUNNING = _words(
    "s c r cens censor censored censoring right survived survivor survivors surviving suspended suspension "
    "suspensions susp alive removed withdrawn running working ok runout runouts unfailed intact zensiert "
    "suspendiert intakt censure suspendu censurado suspendido"
)
STATUS = {
    **dict.fromkeys(FAILED, "failed"),
    **dict.fromkeys((*RUNNING, "right censored", "still running", "run out", "not failed", "in service"), "running"),
    **dict.fromkeys(("l", "left", "left censored"), "left"),
    **dict.fromkeys(("i", "interval", "interval censored"), "interval"),
}
YES, NO = _words("1 true yes y t ja wahr oui vrai si"), _words("0 false no n f nein falsch non faux")

_TIME = _words(
    "time times t x xi age ages life lives lifetime lifetimes duration ttf tte futime survival hours hour hrs hr h "
    "days day weeks week months month years year minutes min mins seconds sec cycles cycle km kms kilometers "
    "kilometres miles mileage distance revolutions revs operations landings inspection inspections zeit stunden "
    "lebensdauer laufzeit zyklen temps heures duree tiempo horas tempo"
)
_ROLES = {
    "truncation": _words("truncode trunccode truntype"),
    "entry": _words("entry entered truntime trunctime truncation truncated tl"),
    "lower": _words("lower left lo low from xl l last"),
    "upper": _words("upper right hi high xr u"),
    "start": _words("start started begin install installed installation commissioned beginn debut inicio"),
    "end": _words("end ended stop stopped finish ende fin"),
    "removed": _words("removed removal removals withdrawn withdrawal withdrawals r ri scheme"),
    "count": _words("count counts qty quantity frequency freq anzahl nombre cantidad"),
    "status": _words("status state delta indicator outcome result zustand statut etat estado"),
}
_NUMBER_OF = _words("n number num no units")


def status_word(label: str) -> str | None:
    return STATUS.get(" ".join(re.split(r"[\s_-]+", _plain(label))))


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def heading_words(heading: Any) -> list[str]:
    """The words of a heading, less any unit or legend in brackets."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(heading)[:200])
    return re.findall(r"[^\W_]+", _plain(re.sub(r"\(.*?\)|\[.*?\]", " ", text))) or re.findall(r"[^\W_]+", _plain(text))


def role_of(heading: Any) -> str | None:
    """What a heading suggests. "failure", "suspension" and "number" are settled later, by the cells."""
    ordered = heading_words(heading)
    if ordered[-1:] == ["i"] and len(ordered) == 2:
        ordered = ordered[:1]
    words = set(ordered)
    if words & {"type", "code"} and words & {"truncation", "event", "status", "censor", "censoring"}:
        return "truncation" if "truncation" in words else "suspension" if words & RUNNING else "status"
    if not words or words & {"id", "serial", "mode", "cause", "type", "code"}:
        return None
    # A single letter names a role only when it is the whole heading.
    named = words if len(words) == 1 else {word for word in words if len(word) > 1}
    if named & {"right"} and named & RUNNING - {"right"}:
        return "suspension"
    if ordered in (["f", "s"], ["f", "or", "s"]):
        return "status"
    if "state" in words and words & {"time", "number"}:  # Weibull++: Number in State, State End Time
        return "time" if "time" in words else "count"
    for role, known in _ROLES.items():
        if named & known:
            return "suspension" if role == "status" and named & {"censor", "censoring", "censored"} else role
    if ordered in (["to"], ["time", "to"], ["hours", "to"]):
        return "upper"
    if named & FAILED:
        return "failure"
    if named & RUNNING:
        return "suspension"
    if named & _TIME:
        return "time"
    return "number" if words <= _NUMBER_OF | {"of", "items"} else None


def names_a_time(heading: Any) -> bool:
    return bool(set(re.findall(r"[^\W_]+", _plain(str(heading)))) & _TIME or set(heading_words(heading)) & _TIME)


def names_a_number(heading: Any) -> bool:
    return bool(set(heading_words(heading)) & _NUMBER_OF) or str(heading).startswith("#")
