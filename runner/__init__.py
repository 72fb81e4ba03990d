"""Benchmark campaigns. `evsp campaign` calls the commands `grid`, `summary` and `speedup`."""
