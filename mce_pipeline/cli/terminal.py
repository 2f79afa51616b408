"""What is printed."""


def printable(text: str) -> str:
    """Escapes control characters. Names come from submissions, and must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
