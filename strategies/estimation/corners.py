"""An importance density for a k-out-of-n system, whose failure modes are too many to find by clustering.

Each limit is replaced by its least-squares plane, and each cut set gets a component where its planes meet.
"""

import numpy as np
from scipy import linalg, special

from surrogate.arrays import Array

from ..events import Event, limits
from ..models.event_model import EventModel
from ..samplers.mixture import Mixture
from ..samplers.oracle import cut_sets
from ..samplers.proposals import Gaussian

_LISTED, _KEPT = 5000, 1500  # cut sets
_SHAPED = 128  # of those: a point's weight costs the square of their number, so the others are spheres
# Past a plane that is 2 to 3 sd away, the failing points have about this mean depth, and within this sd.
_DEPTH, _SD = 0.4, 0.45


def at_corners(event_model: EventModel, event: Event, particles: Array) -> Mixture | None:
    """From `particles` (n, d) where the event is plausible. None if the planes say nothing."""
    own, regressors = limits(event), np.column_stack([np.ones(len(particles)), particles])
    excesses = np.column_stack([event_model.excess(limit, particles) for limit in own])
    planes = np.linalg.lstsq(regressors, excesses)[0].T
    slopes = np.maximum(np.linalg.norm(planes[:, 1:], axis=1), 1e-300)
    normals, offsets = planes[:, 1:] / slopes[:, None], -planes[:, 0] / slopes
    reach = np.linalg.norm(particles, axis=1).max()
    cuts = [[own.index(limit) for limit in cut] for cut in cut_sets(event, _LISTED)]
    cuts = [[j for j in cut if offsets[j] > 0] for cut in cuts if offsets[cut].max() < reach]
    if not (cuts := [cut for cut in cuts if cut]):
        return None
    # As if the planes were at right angles: it only ranks the cut sets, and shares the points out.
    log_masses = np.array([special.log_ndtr(-offsets[cut]).sum() for cut in cuts])
    kept = np.argsort(-log_masses)[:_KEPT]
    components: list[Gaussian] = []
    for cut in (cuts[number] for number in kept):
        # Nearly parallel planes count as one.
        axes = linalg.orth(normals[cut].T, 0.1)
        mean = np.linalg.lstsq(normals[cut], offsets[cut] + _DEPTH, rcond=0.1)[0]
        components.append(
            Gaussian(mean, np.full(axes.shape[1], _SD), axes) if len(components) < _SHAPED else Gaussian(mean)
        )
    return Mixture(special.softmax(log_masses[kept]), tuple(components))
