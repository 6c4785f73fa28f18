"""Commands of the Roche model."""

from argparse import ArgumentParser

from spider_infer.cli.flags.common import PAR, numbers


def lightcurve(parser: ArgumentParser) -> None:
    """print the orbital light curve of a given star, as CSV"""
    parser.add_argument("par", metavar="PAR", help=PAR)
    for flag, text in (
        ("--r-c", "companion radius in R☉"),
        ("--t-eff", "its temperature in K, without the pulsar's heating"),
        ("--wavelength", "of the band, in Å"),
    ):
        parser.add_argument(flag, type=float, required=True, metavar="X", help=text)
    for flag, text in (
        ("--m-p", "pulsar mass in M☉; default: 1.4"),
        ("--m-c", "companion mass in M☉; default: from the mass function"),
        ("--inclination", "in degrees; default: from the mass function"),
        ("--t-irr", "irradiation temperature in K; default: 0"),
        ("--limb-darkening", "the linear coefficient; default: a grey atmosphere's"),
        ("--gravity-darkening", "the exponent β; default: 0.08"),
    ):
        parser.add_argument(flag, type=float, metavar="X", help=text)
    parser.add_argument("--phases", type=numbers, metavar="P,P,…", help="default: 100 in an orbit")
