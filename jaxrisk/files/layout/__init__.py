"""The third stage of reading, which finds the header, the footer and the role of each column.

A `Grid` or a DataFrame goes in. Out come dated series (`series_reader`), records such as positions (`record_table`)
or a matrix of returns (`returns_matrix`).
"""
