from . import plots as plots
from .direct.lipschitz import lipschitz_bounds as lipschitz_bounds
from .direct.peaks import Tail as Tail
from .direct.peaks import peaks_over_threshold as peaks_over_threshold
from .direct.sampling import sample as sample
from .direct.sampling import sample_quantile as sample_quantile
from .errors import JournalError as JournalError
from .errors import RunFailed as RunFailed
from .files.study_file import load as load
from .problem import Gumbel as Gumbel
from .problem import LogNormal as LogNormal
from .problem import Normal as Normal
from .problem import Problem as Problem
from .problem import TruncatedNormal as TruncatedNormal
from .problem import Uniform as Uniform
from .problem import Weibull as Weibull
from .problem.failure import Above as Above
from .problem.failure import AllOf as AllOf
from .problem.failure import Below as Below
from .problem.failure import Outside as Outside
from .result import QuantileResult as QuantileResult
from .result import Result as Result
from .result import ValueResult as ValueResult
from .result import Verification as Verification
from .solver import Solver as Solver
from .study import Study as Study

__version__: str
