"""A report of one run or two: an HTML page, static figures and a GIF."""
