"""Users' bytes and text, made safe to show."""


def sensor_text(name: bytes) -> str:
    """A sensor's name as text. Bytes that are not UTF-8 appear as \\xNN."""
    return name.decode("utf-8", "backslashreplace")


def one_line(text: str) -> str:
    """Text with its line breaks and terminal controls spelt out."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
