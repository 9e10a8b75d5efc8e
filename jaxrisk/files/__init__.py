"""Reading the files that users have, and writing results safely.

A table is read in three stages: `formats`, then `cells`, then `layout`. Each imports only those before it.
"""
