import json


def test_timing_as_json_and_as_text(cli):
    found = json.loads(cli("timing", "47TucW", "--json", "--mjd", "51215,52145")[1])
    assert list(found)[:7] == [
        "name",
        "P0_s",
        "span",
        "mass_function",
        "P_ma_yr",
        "mjd",
        "delta_P_ms",
    ]
    assert "4.654832" in cli("timing", "47TucW", "--mjd", "51215")[1]
