"""What a stored field means does not follow its name in the code."""

import json
from dataclasses import dataclass, fields, is_dataclass

import h5py
import pytest

from spider_infer.codec import record
from spider_infer.model.kinds.choice import KINDS
from spider_infer.model.kinds.photometry.light_curve import LightCurve
from spider_infer.model.series import Series
from spider_infer.storage import packing, sampler_state
from spider_infer.storage.chain_file import read_chain, write_chain
from tests.storage.test_released_fits import HERE, WITHOUT_STAR
from tests.support import leaves


def test_a_renamed_field_keeps_its_stored_name_or_fails():
    @dataclass
    class Walk:
        stride: int = 1

    codec = record(Walk, "thin", renamed={"thin": "stride"})
    assert (codec.load({"thin": 4}), codec.dump(Walk(4))) == (Walk(4), {"thin": 4})
    with pytest.raises(TypeError, match="thin"):
        record(Walk, "thin").load({"thin": 4})
    with pytest.raises(KeyError, match="stride"):
        record(Walk, "stride").load({"thin": 4})


def test_an_empty_table_is_not_taken_for_a_flag():
    tree = {"anchor": {}, "misled": True, "inner": {"fill": 0.5}}
    assert packing.unpack(packing.pack(tree)) == tree


def unstored(value, stored):
    """The fields of the code's classes that the schema leaves out, at any depth."""
    if isinstance(value, list):
        return {name for pair in zip(value, stored, strict=True) for name in unstored(*pair)}
    if not is_dataclass(value):
        return set()
    names = {field.name for field in fields(value)}
    inner = (unstored(getattr(value, name), stored[name]) for name in names & stored.keys())
    return (names - stored.keys()).union(*inner)


def test_the_schema_names_every_field():
    stored = read_chain(HERE / "format-2/roche/fit/chain.h5")
    state = stored.progress.full
    assert state.nodes[0].proposals
    assert unstored(state, sampler_state.STATE.dump(state)) == {"chain"}


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: type(kind).__name__)
def test_each_class_of_series_stores_every_field(kind):
    series = kind.series_class
    stored = [*series.ROW_FIELDS, *(series.RENAMED.get(name, name) for name in series.STORED)]
    # The observable's declaration is stored with the settings.
    assert sorted(field.name for field in fields(series)) == sorted([*stored, "definition"])


def content(path):
    """The inputs and the rows. The stamp of the model has taken the place of one flag."""
    with h5py.File(path) as file:
        rows = {name: column[...] for name, column in file["observed_data"].items()}
        inputs = json.loads(file.attrs["inputs"])
    for series in inputs["series"]:
        if series["observable"] != "photometry":
            # Releases filled in the fields of a band for every kind of data.
            for key in LightCurve.STORED.keys() - Series.STORED.keys():
                series.pop(key, None)
    found = leaves([inputs | {"caps_companion_mass": None}, rows])
    return {at: leaf.tobytes() if hasattr(leaf, "shape") else leaf for at, leaf in found.items()}


@pytest.mark.parametrize("name", WITHOUT_STAR[2:])
def test_format_4_keeps_every_input_of_an_earlier_one_under_its_name(tmp_path, name):
    released = HERE / name / "fit/chain.h5"
    write_chain(tmp_path / "chain.h5", read_chain(released), outdates=[])
    found, expected = content(tmp_path / "chain.h5"), content(released)
    assert {at: found.get(at) for at in expected} == expected
    added = {at[-1] for at in found.keys() - expected.keys() if at[1] not in ("settings", "model")}
    assert added <= {
        "passband",
        "calibration",
        "fraction_name",
        "parts",
        "drifts_alone",
        "error_factors",
    }
