import pytest
from hypothesis import given
from hypothesis import strategies as st

from geodata.errors import InputError
from geodata.formats.spectrum import read_spectrum

CLEAN = "frequency_mhz,eirp_dbm,bandwidth_khz\n790.0,0,100\n790.05,10,100\n791,0,1000\n"


def read(folder, text, encoding="utf-8"):
    (folder / "s.csv").write_text(text, encoding=encoding)
    return read_spectrum(folder / "s.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (
            "# a, b\n\nFrequency (MHz);E.I.R.P. dBW;Bandwidth MHz\n791;−30;1\n790;-30;0,1\n;;\n790,05;-20;0,1",
            "utf-16",
        ),
    ],
)
def test_overlapping_rows_meet_halfway_and_gaps_stay_open(tmp_path, text, encoding):
    spectrum = read(tmp_path, text, encoding)
    assert spectrum.low_mhz == pytest.approx([789.95, 790.025, 790.5], abs=1e-9)
    assert spectrum.high_mhz == pytest.approx([790.025, 790.1, 791.5], abs=1e-9)
    assert spectrum.power_per_mhz == pytest.approx([10, 100, 1])


def test_a_level_without_its_unit_is_refused(tmp_path):
    with pytest.raises(InputError, match="eirp_dbm or eirp_dbw or level_dbc"):
        read(tmp_path, CLEAN.replace("eirp_dbm", "level"))


def test_every_bad_row_is_named_in_one_pass(tmp_path):
    with pytest.raises(InputError) as caught:
        read(tmp_path, CLEAN + "792,high,100\n793,0\n791,0,100\n794,5,0,100\n795e6,0,100\n")
    assert sorted((problem.row, problem.column) for problem in caught.value.problems) == [
        (5, "eirp_dbm"), (6, "bandwidth_khz"), (7, ""), (8, ""), (9, "frequency_mhz"),
    ]  # fmt: skip


@given(st.integers(0, len(CLEAN)), st.integers(0, 30), st.text('0179.,;-e"#\n\t nai', max_size=6))
def test_a_mutated_table_is_read_or_refused(tmp_path_factory, start, cut, insert):
    try:
        spectrum = read(tmp_path_factory.getbasetemp(), CLEAN[:start] + insert + CLEAN[start + cut :])
    except InputError as error:
        assert error.problems[0].file == "s.csv"
    else:
        assert (spectrum.low_mhz < spectrum.high_mhz).all()
        assert (spectrum.high_mhz[:-1] <= spectrum.low_mhz[1:]).all()
