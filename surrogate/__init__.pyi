from .inputs import InputSpace as InputSpace
