"""The public names."""

from .cluster.launch import batch as batch
from .cluster.launch import calibrate as calibrate
from .cluster.slurm import Slurm as Slurm
from .cluster.state import Status as Status
from .cluster.state import status as status
from .errors import InputError as InputError
from .physics.observables import Observable as Observable
from .version import __version__ as __version__
from .workflows.comparison import compare as compare
from .workflows.describe_timing import timing as timing
from .workflows.drawing import report as report
from .workflows.fit import fit as fit
from .workflows.forward_model import forward as forward
from .workflows.inspection import inspect as inspect
from .workflows.inversion import invert as invert
from .workflows.light_curve import lightcurve as lightcurve
from .workflows.open_likelihood import Likelihood as Likelihood
from .workflows.open_likelihood import likelihood as likelihood
from .workflows.result import FitResult as FitResult
from .workflows.result import load as load
from .workflows.simulation import simulate as simulate
from .workflows.template import init as init
