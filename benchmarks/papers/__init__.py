"""The experiments of the source papers, run again. Each module in `NAMES` has `report(repeats)`."""

NAMES = ("el_masri", "asian_option", "morio", "fall_back", "lipschitz", "jourdan", "designs")
