import pytest

from fqn_worker.text import one_line


@pytest.mark.parametrize(
    ("text", "limit", "shown"),
    [
        ("caffè " * 100, None, "caffè " * 100),
        ("a\nb\x1b[0m\u2028è", None, r"a\nb\x1b[0m\u2028è"),
        ("12345678", 8, "12345678"),
        ("123456789", 8, "12345..."),
        ("1234567\n", 8, "12345..."),
    ],
    ids=["no limit", "controls", "at the limit", "over it", "over it once escaped"],
)
def test_one_line(text, limit, shown):
    assert one_line(text, limit) == shown
