"""The numbers of the release and of its star."""

__version__ = "0.3.0"

#: Raise it when a Roche run's likelihood changes. Fits of another are not extended, and their
#: evidences are not compared with this one's.
STAR_MODEL = 2
