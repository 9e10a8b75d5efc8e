"""The first stage of reading, which knows archives, encodings, delimiters and workbooks.

A path goes in. Out comes a `Grid` of text cells, a Parquet file's DataFrame, or a TOML or JSON document.
"""
