import pytest

from geodata import bundled
from geodata.countries import country_name, iso_a2, itu_symbol


@pytest.mark.parametrize(
    ("code", "iso"),
    [("lt", "LT"), (" Ltu ", "LT"), ("D", "DE"), ("SUI", "CH"), ("HOL", "NL"), ("S", "SE"), ("G", "GB"),
     ("NOR", "NO"), ("EL", "GR"), ("UK", "GB"), ("ETH", "ET"), ("ZZ", None), ("", None)],
)  # fmt: skip
def test_iso_codes_and_itu_symbols_are_understood(code, iso):
    assert iso_a2(code) == iso


def test_every_bundled_country_is_known():
    for row in bundled.countries().itertuples():
        assert iso_a2(row.iso_a2) == iso_a2(row.iso_a3) == row.iso_a2


def test_names_and_symbols():
    assert (itu_symbol("HU"), country_name("BY"), country_name("BY", "lt")) == (
        "HNG",
        "Belarus",
        "Baltarusija",
    )
    assert country_name("ZZ") == "ZZ"
