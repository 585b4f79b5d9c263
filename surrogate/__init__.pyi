from . import designs as designs
from .inputs import InputSpace as InputSpace
from .kriging import Kriging as Kriging
