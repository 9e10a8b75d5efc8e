"""The second stage of reading, which knows how numbers and dates are spelt.

A `Column` of cells goes in. Out comes an array of floats or dates, or an error that names the cell at fault.
"""
