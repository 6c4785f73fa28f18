"""`chain.h5`, which is an emcee backend, an ArviZ file and a checkpoint at once.

It is built in memory and read from memory, so HDF5's own file locks are never involved.

The group `mcmc` holds `chain`, in the physical parameters, and `log_prob`, the log of the posterior
density of the free ones up to a constant. `other_mcmc` has the same two. `prior` holds draws from
the prior once the hard limits and the outside measurements have acted. `schema.ROWS` explains
`observed_data`.
"""

import io
import json
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from math import ceil
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spider_infer.analysis.live_posterior import live_posterior
from spider_infer.analysis.posterior import Posterior
from spider_infer.errors import InputError
from spider_infer.model.inference import Progress
from spider_infer.model.problem import Problem
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.readers.run.run_file import digest
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.section import validate
from spider_infer.sampling.state import Chain
from spider_infer.storage import schema
from spider_infer.storage.files import require_known_format, write_file
from spider_infer.storage.sampler_state import dump_state, load_state
from spider_infer.version import __version__

_STATES = ("state", "dark")
_CHAIN, _OTHER_CHAIN = "mcmc", "other_mcmc"
_DOCUMENTS = ("inputs", "summary")


@dataclass(frozen=True)
class Record:
    problem: Problem
    fingerprint: str
    progress: Progress
    #: None until the fit has ended.
    summary: dict[str, Any] | None = None

    @property
    def posterior(self) -> Posterior:
        return live_posterior(self.problem, self.progress).standalone()


@cache
def versions() -> dict[str, str]:
    libraries = ("emcee", "numpy", "scipy", "h5py", "astropy", "celerite2")
    ours = {"spider-infer": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in libraries}


def write_chain(path: Path, record: Record, outdates: Iterable[Path]) -> None:
    buffer = io.BytesIO()
    inputs = {"fingerprint": record.fingerprint} | schema.dump_problem(record.problem)
    # Unlike the oldest layout, that of HDF5 1.8 has checksums on its metadata.
    with h5py.File(buffer, "w", libver=("v108", "v108")) as file:
        documents = dict(zip(_DOCUMENTS, (inputs, record.summary), strict=True))
        file.attrs.update({name: json.dumps(document) for name, document in documents.items()})
        file.attrs["checksum"] = digest([file.attrs[name] for name in _DOCUMENTS])
        file.attrs["format_version"] = schema.CHAIN_FORMAT
        file.attrs["seed"] = record.problem.settings.seed
        file.attrs["versions"] = json.dumps(versions())
        series = record.problem.series
        columns = {
            name: _joined([one.column(field) for one in series])
            for name, field in schema.ROWS.items()
            if any(getattr(one, field) is not None for one in series)
        }
        sizes = [len(one.mjd) for one in series]
        columns["series"] = np.arange(len(series), dtype=np.int16).repeat(sizes)
        _write_group(file, "observed_data", {n: (c, ("row",)) for n, c in columns.items()})
        for name, state in zip(_STATES, record.progress.states, strict=False):
            packed = np.frombuffer(dump_state(state), np.uint8)
            file[f"resume/{name}"] = packed
            _attach(file["resume"], file[f"resume/{name}"], (f"{name}_byte",), indexed=False)
            if state.steps and state is not record.progress.reported:
                _write_group(file, _OTHER_CHAIN, _chain_variables(state.chain))
        if record.progress.has_draws:
            _write_draws(file, record)
    write_file(path, buffer.getbuffer(), outdates)


def read_chain(path: Path) -> Record:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            return _read_record(file, path)
    except InputError:
        raise
    except Exception as error:  # HDF5, zip and JSON each fail in their own ways.
        raise InputError(
            f"{path}: damaged, or not a spider-infer chain ({error!s:.150}). It was left "
            "untouched. Move it away or use another folder."
        ) from None


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _chain_variables(chain: Chain) -> dict[str, tuple[NDArray[Any], tuple[str, ...]]]:
    return {
        "chain": (chain.draws, ("step", "walker", "parameter")),
        "log_prob": (chain.ln_density, ("step", "walker")),
    }


def _write_draws(file: h5py.File, record: Record) -> None:
    state, posterior = record.progress.reported, live_posterior(record.problem, record.progress)
    steps, walkers, _ = posterior.chain.shape
    accepted = {"accepted": (state.accepted * (steps / state.steps), ("walker",))}
    _write_group(file, _CHAIN, _chain_variables(state.chain) | accepted).attrs.update(
        version=versions()["emcee"],
        nwalkers=walkers,
        ndim=len(posterior.names),
        has_blobs=0,
        iteration=steps,
        thin=state.thin,
        parameter_names=posterior.names,
    )
    groups = {
        "posterior": posterior.chain.T,
        "prior": np.array([*posterior.prior.values()])[:, None],
    }
    for name, draws in groups.items():
        variables = {n: (v, ("chain", "draw")) for n, v in zip(posterior.names, draws, strict=True)}
        group = _write_group(file, name, variables)
        for parameter in posterior.names:
            group[parameter].attrs["units"] = PARAMETERS[parameter].unit


def _write_group(
    file: h5py.File, name: str, variables: Mapping[str, tuple[NDArray[Any], tuple[str, ...]]]
) -> h5py.Group:
    group = file.create_group(name)
    for key, (values, dimensions) in variables.items():
        # A checksum needs chunks; equal ones of about 1 MB waste no space.
        chunks = (ceil(len(values) / ceil(values.nbytes / 2**20)), *values.shape[1:])
        dataset = group.create_dataset(key, data=values, chunks=chunks, fletcher32=True)
        _attach(group, dataset, dimensions)
    return group


def _attach(
    group: h5py.Group, dataset: h5py.Dataset, dimensions: tuple[str, ...], *, indexed: bool = True
) -> None:
    """netCDF, and so ArviZ, opens a file only if every axis of every dataset has a named scale."""
    for axis, (name, length) in enumerate(zip(dimensions, dataset.shape, strict=True)):
        if name not in group:
            index = np.arange(length, dtype=np.int32) if indexed else None
            group.create_dataset(name, (length,), "i4", data=index).make_scale(name)
        dataset.dims[axis].attach_scale(group[name])


def _read_record(file: h5py.File, path: Path) -> Record:
    version = int(file.attrs["format_version"])
    require_known_format(path, version, schema.CHAIN_FORMAT)
    documents = [file.attrs[name] for name in _DOCUMENTS]
    if digest(documents) != file.attrs["checksum"]:
        raise ValueError("its description fails its checksum")
    inputs, summary = map(json.loads, documents)
    cause = f"{path} needs the code that declared its observable"
    settings = validate(Settings, inputs["settings"], cause)
    observed, numbers = file["observed_data"], file["observed_data/series"][...]
    columns = {name: observed[name][...] for name in schema.ROWS if name in observed}
    rows = [{n: c[numbers == k] for n, c in columns.items()} for k in range(len(inputs["series"]))]
    problem = schema.load_problem(inputs, settings, rows, version)
    stored = [file["resume"][name][...] for name in _STATES if name in file["resume"]]
    progress = Progress(*(load_state(packed.tobytes(), version) for packed in stored))
    for state in (state for state in progress.states if state.steps):
        group = file[_CHAIN if state is progress.reported else _OTHER_CHAIN]
        state.chain = Chain([group["chain"][...]], [group["log_prob"][...]])
    return Record(problem, inputs["fingerprint"], progress, summary)
