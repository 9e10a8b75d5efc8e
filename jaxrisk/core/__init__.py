"""Pure functions: arrays and pytrees in and out, with no tables, files, dates or printing."""
