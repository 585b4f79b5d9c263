"""What else the models can tell: modes, sensitivities, a safe set, other goals, the numbers behind plots."""
