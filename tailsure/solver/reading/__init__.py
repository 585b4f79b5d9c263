"""Reading numbers from what a solver wrote."""
