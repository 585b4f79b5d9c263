"""A study as HTML: what a notebook shows of it, and the report."""
