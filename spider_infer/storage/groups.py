"""Groups of HDF5 datasets, written so that netCDF opens them too."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

#: By name, each array with the names of its axes.
Variables = Mapping[str, tuple[NDArray[Any], tuple[str, ...]]]


def write_group(file: h5py.File, name: str, variables: Variables) -> h5py.Group:
    group = file.create_group(name)
    for key, (values, dimensions) in variables.items():
        # A checksum needs chunks; equal ones of about 1 MB waste no space.
        chunks = (ceil(len(values) / ceil(values.nbytes / 2**20)), *values.shape[1:])
        dataset = group.create_dataset(key, data=values, chunks=chunks, fletcher32=True)
        name_axes(group, dataset, dimensions)
    return group


def name_axes(
    group: h5py.Group, dataset: h5py.Dataset, dimensions: tuple[str, ...], *, indexed: bool = True
) -> None:
    """netCDF, and so ArviZ, opens a file only if every axis of every dataset has a named scale."""
    for axis, (name, length) in enumerate(zip(dimensions, dataset.shape, strict=True)):
        if name not in group:
            index = np.arange(length, dtype=np.int32) if indexed else None
            group.create_dataset(name, (length,), "i4", data=index).make_scale(name)
        dataset.dims[axis].attach_scale(group[name])
