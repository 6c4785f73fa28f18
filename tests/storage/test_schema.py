"""What a stored field means does not follow its name in the code."""

import json
from dataclasses import dataclass, fields, is_dataclass, replace

import h5py
import pytest

from spider_infer.storage import packing, schema
from spider_infer.storage.chain_file import read_chain, write_chain
from spider_infer.storage.codec import record
from tests.storage.test_released_fits import FORMAT_2, HERE
from tests.support import leaves


def as_if_stored(state):
    return replace(schema.load_state(schema.dump_state(state)), chain=state.chain)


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
    state, series = stored.progress.full, stored.problem.series[0]
    assert state.nodes[0].proposals
    assert unstored(state, schema.STATE.dump(state)) == {"chain"}
    # The observable's declaration is stored with the settings.
    assert len(fields(series)) == len(schema.SERIES.dump(series)) + len(schema.ROWS) + 1


def content(path):
    with h5py.File(path) as file:
        states = {
            name: packing.unpack(packed[...].tobytes()) | {"chain": None}
            for name, packed in file["resume"].items()
            if not name.endswith("_byte")
        }
        rows = {name: column[...] for name, column in file["observed_data"].items()}
        found = leaves([json.loads(file.attrs["inputs"]), states, rows])
    return {at: leaf.tobytes() if hasattr(leaf, "shape") else leaf for at, leaf in found.items()}


@pytest.mark.parametrize("name", FORMAT_2)
def test_format_3_is_format_2_with_the_fields_that_it_added(tmp_path, name):
    released = HERE / name / "fit/chain.h5"
    write_chain(tmp_path / "chain.h5", read_chain(released), outdates=[])
    found, expected = content(tmp_path / "chain.h5"), content(released)
    added = {(at[-1], found.pop(at)) for at in found.keys() - expected.keys()}
    absent = {(name, None) for name in ("passband", "calibration", "fraction_name")}
    assert added == absent | {
        ("parts", "[]"),
        ("drifts_alone", False),
        ("caps_companion_mass", True),
    }
    assert found == expected
