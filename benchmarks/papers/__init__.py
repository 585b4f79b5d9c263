"""The experiments of the source papers, run again. Each module has `report(repeats)`."""
