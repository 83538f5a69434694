import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from maps import charts
from maps.page import png_bytes
from tests.maps import scenes


def line(axes, label):
    return next(line.get_xydata() for line in axes.lines if line.get_label().startswith(label))


def words(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def border_points(rule="tv"):
    columns = {"along_km": [0, 1, 2, 10, 11], "field_dbuv_m": [20, 25.01, np.nan, 18, 19]}
    return pd.DataFrame(columns | {"part": [0, 0, 0, 1, 1], "limit_dbuv_m": 25, "rule_id": rule})


def mask_steps():
    rows = [(782, 790, 0, 8), (790, 791, 17.4, 1), (791, 801, np.inf, 5), (832, 862, -49.5, 5)]
    return pd.DataFrame(rows, columns=["low_mhz", "high_mhz", "limit_dbm", "per_mhz"])


def test_border_chart_breaks_between_parts_and_never_rounds_a_fail_to_a_pass():
    figure = charts.border_field(pd.concat([border_points(), border_points("ecc").assign(limit_dbuv_m=41)]))
    tv, ecc = figure.axes
    np.testing.assert_array_equal(line(tv, "Limit")[:, 1], [25, 25, 25, np.nan, 25, 25])
    assert tv.get_title("right") == "least margin shown: −0.1 dB at 1.0 km"
    marked = [[drawn.get_label() for drawn in axes.collections] for axes in (tv, ecc)]
    assert marked == [["Break in the line", "Over the limit"], ["Break in the line"]]


def test_border_chart_with_no_field_claims_no_margin():
    for points in (border_points().assign(field_dbuv_m=-np.inf), border_points()[:0]):
        assert charts.border_field(points).axes[0].get_title("right") == ""


def test_profile_places_antennas_level_and_rays():
    (axes,) = charts.path_profile(
        [0, 10, 20, 30],
        [100, 50, 0, 20],
        tx_height_m=30,
        rx_height_m=3,
        sea_km=[(18, 22)],
        effective_height_m=70,
        rx_clearance_deg=1,
    ).axes
    np.testing.assert_allclose(line(axes, "Direct"), [[0, 130], [30, 23]])
    np.testing.assert_allclose(line(axes, "Level"), [[3, 60], [15, 60]])
    np.testing.assert_allclose(line(axes, "Receiver clearance"), [[30, 23], [14, 302.28]], atol=0.01)


def test_profile_does_not_invent_ground_between_its_ends():
    labels = words(charts.path_profile([0, 8], [120, 90], tx_height_m=30, rx_height_m=3))
    assert "Ground between the ends not known" in labels
    assert "Ground" not in labels


def test_mask_steps_share_one_bandwidth_and_keep_their_own_label():
    figure = charts.block_edge_mask(mask_steps(), block_mhz=(791, 801))
    levels = line(figure.axes[0], "Block edge")[:, 1]
    assert levels[[0, 2, -1]] == pytest.approx([-9.03, 17.4, -56.49], abs=0.01)
    assert {"0 dBm/8 MHz", "17.4 dBm/MHz", "no limit", "−49.5 dBm/5 MHz"} <= set(words(figure))


def test_change_map_has_a_panel_for_each_block_that_changed(scene):
    areas = scene.deviation_areas.query("block in ['796-801', 'all']").assign(change="freed")
    labels = words(charts.change_map(scene, areas, scene.stations[:3]))
    assert {"796–801 MHz", "All blocks", "Freed", "Now not checked: 3"} <= set(labels)
    assert not {"791–796 MHz", "Added"} & set(labels)
    assert "No area and no verdict changed" in words(charts.change_map(scene, areas[:0]))


def test_hostile_text_stays_text_in_charts():
    text = scenes.HOSTILE[3]
    for figure in (
        charts.border_field(border_points(text), title=text, notice=text),
        charts.path_profile([0, 8], [0, 0], tx_height_m=30, rx_height_m=3, title=text, language="lt"),
        charts.block_edge_mask(mask_steps(), title=text),
    ):
        assert png_bytes(figure, dpi=40).startswith(b"\x89PNG")  # as mathematics it would not parse
        assert text in words(figure)
