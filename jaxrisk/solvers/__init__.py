"""Portfolio solvers on arrays, which drive the core's kernels from the host."""
