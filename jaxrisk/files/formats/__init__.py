"""The first stage of reading: from a file's bytes to a grid of cells, or to a document."""
