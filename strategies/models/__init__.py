"""From the runs to a model of each output, and of where the solver crashes."""
