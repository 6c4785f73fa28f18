"""Commands that start from a timing solution."""

from argparse import ArgumentParser

from spider_infer.cli.flags.common import PAR, add_span, numbers


def _add_times(parser: ArgumentParser) -> None:
    parser.add_argument("par", metavar="PAR", help=PAR)
    parser.add_argument(
        "--mjd", type=numbers, metavar="T,T,…", help="the times to print; default: across the span"
    )
    add_span(parser)
    error = parser.add_mutually_exclusive_group()
    error.add_argument(
        "--covariance", metavar="FILE", help="the covariance of PAR's terms, for the error of ΔP"
    )
    error.add_argument(
        "--node-times", metavar="FILE", help="take ΔP and its error from node or eclipse times"
    )
    parser.add_argument(
        "--zero",
        choices=("epoch", "mean"),
        help="where ΔP is zero; default: epoch, or mean with node times",
    )


def _add_star(parser: ArgumentParser) -> None:
    for flag, text in (
        ("--m-p", "pulsar mass in M☉; default: 1.4"),
        ("--m-c", "companion mass in M☉; default: from the mass function at edge-on"),
        ("--r-c", "companion radius in R☉; default: m_c^0.8 if m_c ≥ 0.1, else 0.08"),
        ("--p-ma", "magnetic period in years; default: from the extremes of ΔP"),
        ("--eta", "the paper's efficiency η; default: 0.66"),
        ("--shear", "1 − eta, in place of --eta"),
    ):
        parser.add_argument(flag, type=float, metavar="X", help=text)
    parser.add_argument(
        "--spin",
        choices=("keplerian", "synchronous"),
        help="the rate of an orbit at the star's surface, or once an orbit; default: keplerian",
    )


def timing(parser: ArgumentParser) -> None:
    """describe a timing solution"""
    _add_times(parser)
    parser.add_argument("--json", dest="as_json", action="store_true", help="print JSON")
    parser.add_argument("--out", metavar="DIR", help="also write timing.ecsv and timing.png here")


def forward(parser: ArgumentParser) -> None:
    """print the model's curves for given parameters, as CSV"""
    _add_times(parser)
    _add_star(parser)
    parser.add_argument(
        "--t-eff", type=float, metavar="X", help="companion temperature in K, for the energy budget"
    )
    parser.add_argument(
        "--method",
        choices=("closed", "polynomial", "ode"),
        help="closed formulae as in a fit, the paper's polynomials, or its equations of motion; "
        "default: closed",
    )
    parser.add_argument("--out", metavar="DIR", help="also write tables and figures here")


def invert(parser: ArgumentParser) -> None:
    """print the period modulation that one observable implies, as CSV"""
    parser.add_argument("data", metavar="DATA", help="a data file")
    parser.add_argument("--timing", required=True, metavar="PAR", help=PAR)
    parser.add_argument(
        "--observable", required=True, metavar="NAME", help="what DATA holds, such as luminosity"
    )
    parser.add_argument("--unit", help="the unit of DATA, if it is not the model's")
    _add_star(parser)
    add_span(parser)


def lightcurve(parser: ArgumentParser) -> None:
    """print the orbital light curve of a given star, as CSV"""
    parser.add_argument("par", metavar="PAR", help=PAR)
    for flag, text in (
        ("--r-c", "companion radius in R☉"),
        ("--t-eff", "its temperature in K, without the pulsar's heating"),
    ):
        parser.add_argument(flag, type=float, required=True, metavar="X", help=text)
    band = parser.add_mutually_exclusive_group(required=True)
    band.add_argument("--wavelength", type=float, metavar="X", help="in Å, for a black body")
    band.add_argument(
        "--passband", metavar="NAME", help="a built-in name or a filter file, for PHOENIX spectra"
    )
    parser.add_argument(
        "--atmosphere",
        metavar="NAME",
        help="phoenix or blackbody; default: phoenix with --passband, blackbody with --wavelength",
    )
    for flag, text in (
        ("--m-p", "pulsar mass in M☉; default: 1.4"),
        ("--m-c", "companion mass in M☉; give it, --inclination or both"),
        ("--inclination", "in degrees; the mass function gives whichever of the two is left out"),
        ("--t-irr", "irradiation temperature in K; default: 0"),
        ("--heat-spread", "how far that heat crosses the terminator, from 0 to 1; default: 0"),
        ("--heat-lag", "in degrees; a positive lag puts the peak after phase 0.75; default: 0"),
        ("--limb-darkening", "the linear coefficient; default: the atmosphere's"),
        ("--gravity-darkening", "the exponent β; default: 0.08"),
        ("--distance", "in kpc; it adds flux_uJy and mag_ab"),
        ("--a-v", "the extinction in V, in mag; default: 0"),
        ("--line-index", "it adds the velocity of lines whose strength goes as T to this power"),
    ):
        parser.add_argument(flag, type=float, metavar="X", help=text)
    parser.add_argument(
        "--phases",
        type=numbers,
        metavar="P,P,…",
        help="in orbits from the pulsar's ascending node; default: 100 across the orbit",
    )
