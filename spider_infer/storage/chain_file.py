"""`chain.h5`, which is an emcee backend, an ArviZ file and a checkpoint at once.

It is built in memory and read from memory, so HDF5's own file locks are never involved.

The group `mcmc` holds `chain`, in the physical parameters that its attribute `parameter_names`
lists, and `log_prob`, the log of the posterior density of the free ones up to a constant.
`other_mcmc` has the same. `prior` holds draws from the prior once the hard limits and the outside
measurements have acted. `schema` explains `observed_data`, and `curve_groups` the curves.
"""

import io
import json
import platform
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from spider_infer.analysis.live_posterior import live_posterior
from spider_infer.analysis.summary import Summary
from spider_infer.errors import InputError
from spider_infer.model.problem import Problem
from spider_infer.model.progress import Progress
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.readers.digest import digest
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.section import validate
from spider_infer.sampling.state import Chain, State
from spider_infer.storage import schema
from spider_infer.storage.curve_groups import read_posterior, write_curves
from spider_infer.storage.files import require_known_format, write_file
from spider_infer.storage.groups import Variables, name_axes, write_group
from spider_infer.storage.migration import migrated_inputs, read_summary
from spider_infer.storage.record import Record
from spider_infer.storage.redrawn import redrawn_posterior
from spider_infer.storage.sampler_state import dump_state, load_state
from spider_infer.version import __version__

#: Of the fit with the signal, and of the one without.
_STATES = ("state", "dark")
_CHAIN, _OTHER_CHAIN = "mcmc", "other_mcmc"
#: The attributes that hold JSON. Formats 1 to 3 lack the last.
_DOCUMENTS = ("inputs", "summary", "curves")


@cache
def versions() -> dict[str, str]:
    libraries = ("emcee", "numpy", "scipy", "h5py", "astropy", "celerite2")
    ours = {"spider-infer": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in libraries}


def write_chain(path: Path, record: Record, outdates: Iterable[Path]) -> None:
    buffer, problem, progress = io.BytesIO(), record.problem, record.progress
    inputs = {"fingerprint": record.fingerprint, "model": schema.MODEL.dump(record.model)}
    # Unlike the oldest layout, that of HDF5 1.8 has checksums on its metadata.
    with h5py.File(buffer, "w", libver=("v108", "v108")) as file:
        curves = record.posterior and write_curves(file, record.posterior)
        documents = inputs | schema.dump_problem(problem), record.summary, curves
        file.attrs.update(dict(zip(_DOCUMENTS, map(json.dumps, documents), strict=True)))
        file.attrs["checksum"] = digest([file.attrs[name] for name in _DOCUMENTS])
        file.attrs["format_version"] = schema.CHAIN_FORMAT
        file.attrs["seed"] = problem.settings.seed
        file.attrs["versions"] = json.dumps(versions())
        _write_rows(file, problem)
        for name, state in zip(_STATES, progress.states, strict=False):
            file[f"resume/{name}"] = np.frombuffer(dump_state(state), np.uint8)
            name_axes(file["resume"], file[f"resume/{name}"], (f"{name}_byte",), indexed=False)
            if state.ensemble.steps:
                _write_steps(file, record, state).attrs["state"] = name
        if progress.has_draws:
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


def _write_rows(file: h5py.File, problem: Problem) -> None:
    series = problem.series
    names = dict.fromkeys(
        n for own in series for n in own.ROW_FIELDS if getattr(own, n) is not None
    )
    columns = {name: _joined([own.column(name) for own in series]) for name in names}
    sizes = [len(own.mjd) for own in series]
    columns["series"] = np.arange(len(series), dtype=np.int16).repeat(sizes)
    write_group(file, "observed_data", {n: (c, ("row",)) for n, c in columns.items()})


def _write_steps(file: h5py.File, record: Record, state: State) -> h5py.Group:
    """As emcee's backend would."""
    problem, progress, (steps, walkers, _) = (
        record.problem,
        record.progress,
        state.chain.draws.shape,
    )
    names = (problem.fitted if state is progress.full else problem.null).space.reported
    variables: Variables = {
        "chain": (state.chain.draws, ("step", "walker", "parameter")),
        "log_prob": (state.chain.ln_density, ("step", "walker")),
        "accepted": (state.ensemble.accepted * (steps / state.ensemble.steps), ("walker",)),
    }
    group = write_group(file, _CHAIN if state is progress.reported else _OTHER_CHAIN, variables)
    group.attrs.update(
        version=versions()["emcee"],
        nwalkers=walkers,
        ndim=len(names),
        has_blobs=0,
        iteration=steps,
        thin=state.ensemble.thin,
        parameter_names=names,
    )
    return group


def _write_draws(file: h5py.File, record: Record) -> None:
    """As ArviZ would."""
    draws = record.posterior or live_posterior(record.problem, record.progress)
    prior = np.array([draws.prior[name] for name in draws.names])
    groups = {"posterior": draws.chain.T, "prior": prior[:, None]}
    for name, columns in groups.items():
        variables = {n: (v, ("chain", "draw")) for n, v in zip(draws.names, columns, strict=True)}
        group = write_group(file, name, variables)
        for parameter in draws.names:
            group[parameter].attrs["units"] = PARAMETERS[parameter].unit


def _read_record(file: h5py.File, path: Path) -> Record:
    version = int(file.attrs["format_version"])
    require_known_format(path, version, schema.CHAIN_FORMAT)
    documents = [file.attrs[name] for name in _DOCUMENTS if name in file.attrs]
    if digest(documents) != file.attrs["checksum"]:
        raise ValueError("its description fails its checksum")
    inputs, summary, *curves = map(json.loads, documents)
    inputs = migrated_inputs(inputs, summary, version)
    problem, progress = _read_problem(file, inputs, path), _read_progress(file, version)
    posterior = None
    if summary and _CHAIN in file:
        names = [str(name) for name in file[_CHAIN].attrs["parameter_names"]]
        chain = _owners(file, progress)[_CHAIN].chain.draws
        draws = names, chain, {name: file["prior"][name][0] for name in names}
        if curves:
            posterior = read_posterior(file, curves[0], problem, *draws)
        elif isinstance(found := read_summary(summary), Summary):
            posterior = redrawn_posterior(problem, progress, found, *draws)
    model = schema.MODEL.load(inputs["model"])
    return Record(problem, inputs["fingerprint"], model, progress, summary, posterior)


def _read_problem(file: h5py.File, inputs: Any, path: Path) -> Problem:
    cause = f"{path} needs the code that declared its observable"
    settings = validate(Settings, inputs["settings"], cause)
    observed, numbers = file["observed_data"], file["observed_data/series"][...]
    columns = {name: column[...] for name, column in observed.items() if not column.is_scale}
    rows = [{n: c[numbers == k] for n, c in columns.items()} for k in range(len(inputs["series"]))]
    return schema.load_problem(inputs, settings, rows)


def _read_progress(file: h5py.File, version: int) -> Progress:
    stored = [file["resume"][name][...] for name in _STATES if name in file["resume"]]
    progress = Progress(*(load_state(packed.tobytes(), version) for packed in stored))
    for name, state in _owners(file, progress).items():
        state.chain = Chain([file[name]["chain"][...]], [file[name]["log_prob"][...]])
    return progress


def _owners(file: h5py.File, progress: Progress) -> dict[str, State]:
    """The state that each group of steps belongs to."""
    groups = [name for name in (_CHAIN, _OTHER_CHAIN) if name in file]
    if all("state" in file[name].attrs for name in groups):
        return {name: progress.states[_STATES.index(file[name].attrs["state"])] for name in groups}
    # Formats 1 to 3 do not say. Of two chains, the star's is that of the fit without the signal.
    return dict(
        zip(groups, (s for s in reversed(progress.states) if s.ensemble.steps), strict=True)
    )
