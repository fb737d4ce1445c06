"""Users' bytes and text, made safe to show."""

_SHOWN = 40


def sensor_text(name: bytes) -> str:
    """A sensor's name as text. Bytes that are not UTF-8 appear as \\xNN."""
    return name.decode("utf-8", "backslashreplace")


def one_line(text: str, limit: int | None = None) -> str:
    """Text with its line breaks and terminal controls spelt out, and cut to a limit if given."""
    if limit is not None:
        text = text[: limit + 1]
    if not text.isprintable():
        text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
    return text if limit is None or len(text) <= limit else text[: limit - 3] + "..."


def show(value: object) -> str:
    """A value from a record, as a few printable characters on one line."""
    match value:
        case None:
            return "null"
        case bool():
            return "true" if value else "false"
        case dict():
            return "an object"
        case list() | tuple():
            return "an array"
        case int() if value.bit_length() > 128:
            return f"a {value.bit_length()}-bit integer"
        case str() | bytes():
            shown = repr(value[:_SHOWN]).removeprefix("b")
            if len(value) > _SHOWN or len(shown) > 2 * _SHOWN:
                return shown[: 2 * _SHOWN] + "..."
            return shown
    return one_line(str(value), _SHOWN)
