import pytest

from merging_sim.views.wording import figure


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (7.7612e-05, ".3g", "0.0000776 m"),
        (0.006012, ".3g", "0.00601 m"),
        (12345.6, ".3g", "12346 m"),
        (0.0, ".3g", "0 m"),
        (3e-15, ".3g", "just above 0 m"),
        (None, ".3g", "none"),
    ],
)
def test_a_figure_has_no_exponent(value, digits, text):
    assert figure(value, "m", digits) == text


@pytest.mark.parametrize("digits", [".0f", ".2f", ".3g"])
def test_a_tiny_negative_margin_stays_negative(digits):
    assert figure(-2e-6, "m", digits) == "-0.000002 m"
    assert figure(-3e-15, "m", digits) == "just below 0 m"
