"""Finds participants' names, whole or shortened, in the name of a file or folder."""

import calendar
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from mce_pipeline.market.tables import TABLES

_WORD = re.compile(r"[^\W_]+")
_RUN_TOGETHER = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z])(?=\d{4})|(?<=\d{4})(?=[a-zA-Z])")
_A_NUMBER = re.compile(r"v?\d+")
_SHORTEST_NAME = 3
_NEGATIONS = {"but", "except", "excl", "excluding", "less", "minus", "no", "non", "not", "without"}
# Words that say nothing of who sent a file, even if a company's name has one.
_COMMON_WORDS = {
    *(word.removesuffix("s") for table in TABLES for word in table.split("_")),
    *(name.lower() for name in (*calendar.day_name, *calendar.day_abbr)),
    *(name.lower() for name in (*calendar.month_name, *calendar.month_abbr)),
    *("copy", "old", "new", "revised", "final", "latest", "draft", "backup", "archive", "original"),
    *("all", "combined", "market", "operator", "system", "network", "grid", "singapore", "power"),
    *("price", "load", "peak", "base", "data", "day", "daily", "standing", "of", "for", "from", "the"),
    *("generation", "generator", "genco", "cogen", "gas", "solar", "wind", "battery", "import", "export"),
    *("electricity", "supply", "retail", "trading", "plant", "unit", "and", "co", "pte", "ltd"),
}

_Words = tuple[str, ...]


class _Names(NamedTuple):
    """The participants, by the letters and digits of each way to write one."""

    full: dict[str, str]
    first_words: dict[str, str]
    other_forms: dict[str, str]  # later words, and initials


class _Mention(NamedTuple):
    participant: str
    start: int  # among the words
    stop: int


def name_key(name: str) -> str:
    """Returns what two spellings of one participant's name have in common."""
    return "".join(_words(name)) or name


def participant_called(name: str, participants: Iterable[str]) -> str | None:
    """Returns the participant whose name or short form is the whole of `name`."""
    key = name_key(name)
    return next((forms[key] for forms in _names(tuple(participants)) if key in forms), None)


def named_in(text: str, participants: Iterable[str]) -> tuple[str, ...]:
    """Finds the names in `P1 - Copy`, `Monday prices P1` and `P1 and P2`, but not in `all but P1`."""
    names = _names(tuple(participants))
    if whole := names.full.get(name_key(text)):
        return (whole,)
    words = _words(text)
    named = [
        each.participant for each in _mentions(words, names) if _NEGATIONS.isdisjoint(words[: each.start])
    ]
    return tuple(dict.fromkeys(named))


def without_names(text: str, participants: Iterable[str]) -> str:
    """Takes the names out of a text, so that no word of one is taken for a table or a version."""
    spaced = _spaced(text)
    places = list(_WORD.finditer(spaced))
    mentions = _mentions(_words(text), _names(tuple(participants)))
    for mention in reversed(mentions):
        spaced = spaced[: places[mention.start].start()] + spaced[places[mention.stop - 1].end() :]
    return spaced.strip() if mentions else text


def spellings(participant: str) -> list[str]:
    """Returns the name, and each run of its first words that is telling enough to stand for it."""
    return [participant, *(" ".join(form) for form in _first_words(_words(participant)) if _is_telling(form))]


def _mentions(words: _Words, names: _Names) -> list[_Mention]:
    """Finds the full names among the words, or failing any, the short forms."""
    if mentions := _runs(words, names.full) or _runs(words, names.first_words):
        return mentions
    # A later word, such as Light, may be there by chance, so it counts only among common words.
    mentions = _runs(words, names.other_forms)
    named = {at for mention in mentions for at in range(mention.start, mention.stop)}
    others = [word for at, word in enumerate(words) if at not in named]
    return mentions if all(map(_is_common, others)) else []


def _runs(words: _Words, known: Mapping[str, str]) -> list[_Mention]:
    mentions = []
    start = 0
    while start < len(words):
        stops = range(len(words), start, -1)
        stop = next((stop for stop in stops if _is_a_name(words, start, stop, known)), None)
        if stop is None:
            start += 1
        else:
            mentions.append(_Mention(known["".join(words[start:stop])], start, stop))
            start = stop
    return mentions


def _is_a_name(words: _Words, start: int, stop: int, known: Mapping[str, str]) -> bool:
    run = "".join(words[start:stop])
    if run not in known or _is_common(run):
        return False
    if run.isalpha() and len(run) < _SHORTEST_NAME:  # `B offers`, but not `plan B`
        return all(map(_is_common, words[:start]))
    return True


def _is_common(word: str) -> bool:
    return bool(_A_NUMBER.fullmatch(word)) or word in _COMMON_WORDS or word.removesuffix("s") in _COMMON_WORDS


@lru_cache(maxsize=256)
def _names(participants: tuple[str, ...]) -> _Names:
    full: dict[str, str] = {}
    for participant in participants:
        full.setdefault(name_key(participant), participant)
    return _Names(full, _of_one_alone(_first_words, full.values()), _of_one_alone(_any_form, full.values()))


def _of_one_alone(forms: Callable[[_Words], Iterator[_Words]], participants: Iterable[str]) -> dict[str, str]:
    """Returns the telling forms that fit only one participant."""
    fits = defaultdict(set)
    for participant in participants:
        for form in filter(_is_telling, forms(_words(participant))):
            fits["".join(form)].add(participant)
    return {form: some.pop() for form, some in fits.items() if len(some) == 1}


def _first_words(words: _Words) -> Iterator[_Words]:
    return (words[:count] for count in range(1, len(words) + 1))


def _any_form(words: _Words) -> Iterator[_Words]:
    for start in range(len(words)):
        yield from _first_words(words[start:])
    for first in _first_words(words):
        yield ("".join(word[0] for word in first),)


def _is_telling(form: _Words) -> bool:
    """Whether a short form could stand for a company. `Energy Market` could not."""
    return len("".join(form)) >= _SHORTEST_NAME and not all(map(_is_common, form))


def _spaced(text: str) -> str:
    """Parts words that were run together, as in `KestrelOffers20260105`."""
    return _RUN_TOGETHER.sub(" ", unicodedata.normalize("NFKC", text))


def _words(text: str) -> _Words:
    return tuple(word.lower() for word in _WORD.findall(_spaced(text)))
