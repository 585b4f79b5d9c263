from .problems.benchmark import Benchmark as Benchmark
from .problems.catalogue import FIELD_SUITE as FIELD_SUITE
from .problems.catalogue import HARD_SUITE as HARD_SUITE
from .problems.catalogue import LATE_SUITE as LATE_SUITE
from .problems.catalogue import PROBLEMS as PROBLEMS
from .problems.catalogue import SUITE as SUITE
from .reporting import report as report
from .runner import run as run
