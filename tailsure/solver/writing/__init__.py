"""Writing a run's input deck: templates, number formats, files and seeds."""
