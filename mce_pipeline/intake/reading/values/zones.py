"""Time zones, as text names them. A time that carries no zone of its own is Singapore's."""

import re

_OURS = re.compile(
    r"(?<![a-z])(?:(?:utc|gmt) ?\+ ?0?8(?::?00)?(?![\d:])|\+0?8:?00"
    r"|(?:asia/)?(?:singapore|kuala.lumpur|hong.kong)"
    r"|sgt?|sst|myt|hkt|local|market)(?![a-z])",
    re.IGNORECASE,
)
_PLACES = (
    "universal|greenwich|zulu|london|uk|british|european|central|eastern|pacific|us|new york|houston|dubai"
    "|india|indian|bangkok|thai|jakarta|batam|tokyo|japan|korea|sydney|melbourne|brisbane|australian"
)
_ANOTHER = re.compile(
    rf"(?<![a-z])(?:(?:utc|gmt)(?: ?[-+] ?\d[\d:]*)?|zulu|(?:{_PLACES})(?: \w+)? time"
    r"|^[-+]\d\d:\d\d$|(?:africa|america|asia|australia|europe|pacific|etc)/\w+"
    r"|(?-i:BST|CES?T|EES?T|[ECMP][SD]T|A[EC][SD]T|NZ[SD]T|JST|KST|IST|ICT|WIB|WIT))(?![a-z])",
    re.IGNORECASE,
)
_A_LABEL = re.compile(r"(?:time ?zone|tz|zone of times|(?:utc|gmt) offset)", re.IGNORECASE)


def without_our_zone(text: str) -> str:
    return _OURS.sub(lambda found: " " * len(found[0]), text)


def other_zone(text: str) -> re.Match[str] | None:
    return _ANOTHER.search(without_our_zone(text))


def labels_a_zone(label: str) -> bool:
    return bool(_A_LABEL.fullmatch(label.replace("_", " ").strip()))


def is_our_zone(value: str) -> bool:
    """Whether the value under a label such as `Time zone` is Singapore's. One that is not known is not."""
    if value.strip() in ("8", "+8"):
        return True
    return bool(_OURS.search(value)) and other_zone(value) is None
