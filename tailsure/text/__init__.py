"""Text in and out, whatever it is about: encodings, numbers, grids of cells, spreadsheets and HTML."""
