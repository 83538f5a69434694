import datetime as dt

import pytest

from geodata.formats import cells, notation
from geodata.formats.cells import CellError


@pytest.mark.parametrize(
    ("cell", "value"),
    [("12,5", 12.5), ("- 5.0", -5), ("−3", -3), ("1 250,5", 1250.5), ("1,250.5", 1250.5), ("1.250,5", 1250.5),
     ("1'250", 1250), ("1.2E+03", 1200), (".5", 0.5), ("1,000,000", 1e6), (7, 7)],
)  # fmt: skip
def test_numbers_as_people_write_them(cell, value):
    assert cells.number(cell) == (value, "")


@pytest.mark.parametrize("cell", ["1.2.3", "12 5", "inf", "1e999", "#N/A", "30-40", True, dt.date(2020, 5, 3)])
def test_what_is_not_one_number_is_refused(cell):
    with pytest.raises(CellError):
        cells.number(cell)


@pytest.mark.parametrize(
    "cell",
    ["23E21'36\"", "23E21'36''", "23°21′36″E", "E 23° 21' 36\"", "23 21 36", "23:21:36", "23-21-36",
     "023E2136", "+0232136", 232136.0, "23°21,6'", "23,36", "23.36°E", "23d21m36s", "2.336E+01"],
)  # fmt: skip
def test_spellings_of_one_longitude(cell):
    assert cells.degrees(cell, "EW") == pytest.approx(23.36)


@pytest.mark.parametrize("cell", ["-0°30'", "0W30'00\"", "-0003000", "0.5 W"])
def test_the_sign_survives_zero_degrees(cell):
    assert cells.degrees(cell, "EW") == -0.5


@pytest.mark.parametrize(("cell", "cause"), [("54N06'16\"", "swapped"), ("23°61'", "60"), ("23.5°30'", "not a")])
def test_bad_longitudes_say_why(cell, cause):
    with pytest.raises(CellError, match=cause):
        cells.degrees(cell, "EW")


@pytest.mark.parametrize("cell", ["2024-09-25", "25.09.2024", "25/09/2024", "9/25/2024", 45560.0, "20240925"])
def test_dates(cell):
    assert cells.date(cell) == dt.date(2024, 9, 25)


def test_a_date_that_may_be_two_is_refused():
    with pytest.raises(CellError, match="month"):
        cells.date("01/02/2024")


@pytest.mark.parametrize(("mhz", "code"), [(0.2, "200K"), (1.4, "1M40"), (5, "5M00"), (10, "10M0"), (100, "100M")])
def test_bandwidth_codes(mhz, code):
    assert notation.bandwidth_code(mhz) == code
    assert notation.bandwidth_of_code(f"{code}G7W") == pytest.approx(mhz)


def test_seconds_round_before_they_are_split():
    assert notation.degrees_minutes_seconds(23.99999) == (24, 0, 0)
