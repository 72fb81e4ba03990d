"""Greedy, annealing, dives and regrouping, which give schedules."""
