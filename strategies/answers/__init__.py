"""What else the models can tell: quantiles, sensitivities, a verification, and the numbers behind plots."""
