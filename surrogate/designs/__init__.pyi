from .catalogue import DESIGNS as DESIGNS
from .catalogue import design as design
