"""Nominal central wavelengths of the usual bands, in ångström.

The band's response to ΔL goes roughly as 1/λ, so a few per cent of error here is harmless.
"""

import re

_WAVELENGTHS = {
    # Sloan and its relatives (ZTF, Pan-STARRS, ASAS-SN)
    **{"u": 3550, "g": 4750, "r": 6400, "i": 7700, "z": 8900, "y": 9700, "w": 6100},
    # Johnson-Cousins and 2MASS
    **{"U": 3650, "B": 4400, "V": 5500, "R": 6500, "I": 8000},
    **{"J": 12350, "H": 16600, "K": 21600, "Ks": 21600},
    # ATLAS
    **{"c": 5350, "o": 6900, "t": 7650, "Ha": 6563},
    # From space
    **{"G": 6400, "BP": 5200, "RP": 7800, "Kepler": 6400, "Kp": 6400, "TESS": 7900},
    # AAVSO: by eye, unfiltered, camera colours and Sloan
    **{"Vis.": 5300, "Vis": 5300, "CV": 5500, "CR": 6500, "TB": 4600, "TG": 5300, "TR": 6000},
    **{"SU": 3550, "SG": 4750, "SR": 6400, "SI": 7700, "SZ": 8900},
    **{"Visual": 5300, "Rc": 6500, "Ic": 8000, "K2": 6400},
}
#: AAVSO's names in full, by their letters in lower case.
_SPELLED_OUT = {
    **{"tricolorblue": "TB", "tricolorgreen": "TG", "tricolorred": "TR", "halpha": "Ha"},
    **{"unfilteredwithvzeropoint": "CV", "unfilteredwithrzeropoint": "CR"},
    **{"jnirmicron": "J", "hnirmicron": "H", "knirmicron": "K"},
}
_SLOAN_LIKE = re.compile(r"(?i)(?:z|ztf|sdss|sloan|ps1?|lsst)[ _.:-]*([ugrizyw])['′]?")
_OTHER_SYSTEMS = re.compile(r"(?i)^(johnson|cousins|bessell?|2mass|atlas|gaia)[ _.:-]*|['′]$")


def known_wavelength(band: str) -> float | None:
    """Letter case counts where it tells two bands apart (r and R), and not elsewhere."""
    bare = _SPELLED_OUT.get(re.sub("[^a-z]", "", band.lower())) or _OTHER_SYSTEMS.sub("", band)
    if sloan := _SLOAN_LIKE.fullmatch(band):
        bare = sloan[1].lower()
    for name in (band, bare, bare.upper(), bare.lower(), bare.capitalize()):
        if name in _WAVELENGTHS:
            return float(_WAVELENGTHS[name])
    return None
