from .criteria.acquisition import Acquisition as Acquisition
from .criteria.builtin import CRITERIA as CRITERIA
from .criteria.builtin import TargetedIMSE as TargetedIMSE
from .criteria.builtin import Vorobev as Vorobev
from .criteria.lookahead import Criterion as Criterion
from .criteria.lookahead import Lookahead as Lookahead
from .criteria.scoring import score as score
from .estimation.convex_order import ConvexOrder as ConvexOrder
