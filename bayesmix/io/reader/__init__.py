"""From a file as people save it to a series: bytes, then a grid of cells, its table, and dates and numbers."""
