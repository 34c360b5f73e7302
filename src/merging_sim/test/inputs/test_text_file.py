import pytest

from merging_sim.inputs.text_file import decode

PLACES = ("traffic:\n  file: {}.csv\n", "x;y;{}\n1;2;3\n", "0,main,1\n" * 9000 + "{}\n")


@pytest.mark.parametrize("place", PLACES, ids=["scenario", "short table", "long table"])
@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        *((words, "utf-8") for words in ("½∫u²", "ÄÖÜ", "→ ≤ ≥", "日本")),
        *(("½∫u²", encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *((words, "cp1252") for words in ("größe", "ÄÖÜ", "±")),
    ],
)
def test_text_that_is_unlike_prose_is_read_as_it_was_written(place, words, encoding):
    text = place.format(words)
    assert decode(text.encode(encoding), "a file") == text
