"""Whether the rows are of one star, and whether that is the pulsar's companion."""

from contextlib import suppress

import numpy as np

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.readers.position import Position
from spider_infer.readers.tables.barycentre import direction
from spider_infer.readers.tables.columns import every, labels, numbers
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.selection import Selection
from spider_infer.readers.tables.titles import listed, title

#: Arcseconds. Catalogue entries this close are one star, seen in other fields or bands.
_ONE_STAR = 1.5
#: Arcseconds; it leaves room for decades of proper motion.
_AT_PULSAR = 3.0
STARS = ("oid", "objid", "objectid", "object", "sourceid", "starid", "star", "starname", "target")


def keep_one_star(selection: Selection, layout: Layout, pulsar: Position | None) -> list[str]:
    """Drops the pulsar's neighbours, refuses what cannot be told apart, and gives warnings."""
    table = layout.table
    column = layout.star or next(iter(every(table, *STARS)), None)
    stars = labels(table, column) if column else Labels.constant("", len(table))
    name_of_stars = f"{title(column):.24}" if column else ""
    remedy = f'Choose with cuts = {{ "{name_of_stars}" = {{ keep = ["…"] }} }}.'
    places, warnings = _places(layout, stars, selection)
    if not places:
        kept = stars[selection.kept].renamed("".join(name.upper().split()) for name in stars.names)
        if layout.star and len(names := kept.present()) > 1:
            raise InputError(
                f"{about(table).source}: holds several stars: {listed(names)}. {remedy}"
            )
        for _, rows in layout.band[selection.kept].groups() if column else ():
            if len(names := kept[rows].present()) > 1:
                return [
                    f"{name_of_stars} has {listed(names)}, which were taken as one star. {remedy}"
                ]
        return []
    vectors = np.array(list(places.values()))
    misses = np.zeros(len(places)) if pulsar is None else _arcseconds(vectors, direction(pulsar))
    apart = _arcseconds(vectors, vectors[misses.argmin()])
    if apart.max() > _ONE_STAR:
        found = f"holds stars up to {_angle(apart.max())} apart"
        if pulsar is None or misses.min() > _AT_PULSAR:
            why = "no pulsar position tells which" if pulsar is None else "none is at the pulsar"
            raise InputError(
                f"{about(table).source}: {found} ({listed(places)}), and {why}. {remedy}"
            )
        near = [name for name, angle in zip(places, apart, strict=True) if angle <= _ONE_STAR]
        selection.drop("of other stars", ~stars.among(near))
        warnings.append(
            f"{found}. Only the one at the pulsar ({name_of_stars} {listed(near)}) was kept."
        )
    elif misses.min() > _AT_PULSAR:
        warnings.append(
            f"its position is {_angle(misses.min())} from the pulsar's, so this is probably "
            "another star. Check the download, and the position in the timing file."
        )
    return warnings


def _places(
    layout: Layout, stars: Labels, selection: Selection
) -> tuple[dict[str, Array], list[str]]:
    """The direction of each named star, and a warning if one name covers several."""
    table = layout.table
    ra, dec = every(table, "ra", "radeg", "raj2000"), every(table, "dec", "decdeg", "dej2000")
    if layout.position is not None:
        return {"": _vectors(*np.array([layout.position]).T)[0]}, []
    places, warnings = {}, []
    with suppress(InputError):  # Sexagesimal positions are a telescope's pointing, as a rule.
        if ra and dec:
            longitude, latitude = numbers(table, ra[0]), numbers(table, dec[0])
            usable = selection.kept & (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
            for name, rows in stars.groups():
                if len(rows := rows[usable[rows]]):
                    rows = rows[:: 1 + len(rows) // 1000]
                    vectors = _vectors(longitude[rows], latitude[rows])
                    places[name] = np.median(vectors, axis=0)
                    places[name] /= np.linalg.norm(places[name]) or 1.0
                    spread = np.quantile(_arcseconds(vectors, places[name]), 0.9)
                    if spread > _AT_PULSAR:
                        warnings = [
                            f"its positions scatter by {_angle(spread)}, so it may hold several "
                            "stars. Keep one with cuts on its position."
                        ]
    return places, warnings


def _vectors(ra: Array, dec: Array) -> Array:
    ra, dec = np.radians(ra), np.radians(dec)
    return np.transpose([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def _arcseconds(vectors: Array, centre: Array) -> Array:
    chord = np.linalg.norm(vectors - centre, axis=1)
    return np.asarray(3600 * np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))))


def _angle(arcseconds: float) -> str:
    return f"{arcseconds:.1f}″" if arcseconds < 360 else f"{arcseconds / 3600:.1f}°"
