"""Benchmark campaigns. The commands are `runner.grid`, `runner.summary` and `runner.speedup`."""
