"""Tables of runs: CSV, TSV and xlsx, read as people save them and written so that they open safely."""
