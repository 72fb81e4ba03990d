"""The set of vertices of most profit, less what it pays for arcs that enter it: a minimum cut.

By push-relabel. SciPy's maximum flow is slow on long timelines, and cannot be interrupted.
"""

from libcpp.deque cimport deque
from libcpp.vector cimport vector

from evsp._ext.core.clock cimport Clock

import numpy as np


def best_set(
    const int[::1] tail, const int[::1] head, const double[::1] price, profit, Clock clock
):
    """A mask of the vertices, and the steps taken to find it."""
    cdef double[::1] excess = np.array(profit, dtype=float)
    cdef int size = excess.shape[0], arcs = tail.shape[0], vertex, other, k, half, lowest
    # Half 2a of arc a carries excess from its head to its tail, and half 2a + 1 takes it back.
    ends = np.column_stack([head, tail]).ravel()
    if ends.size and not 0 <= ends.min() <= ends.max() < size or price.shape[0] != arcs:
        raise ValueError("the arrays do not describe one graph")
    cdef const int[::1] start = ends, halves = np.argsort(ends, kind="stable").astype(np.int32)
    cdef const int[::1] first = np.searchsorted(np.sort(ends), np.arange(size + 1)).astype(np.int32)
    cdef double[::1] room = np.column_stack([price, np.zeros(arcs)]).ravel()
    cdef int[::1] height = np.empty(size, dtype=np.int32)
    cdef double tiny = 1e-9 * np.abs(profit).max(initial=0), amount
    cdef long long steps = 0, pause
    cdef vector[int] found
    cdef deque[int] active
    with nogil:
        while True:
            # Heights are distances to a vertex that can still take excess.
            clock.poll()
            found.clear()
            for vertex in range(size):
                height[vertex] = 0 if excess[vertex] < -tiny else size
                if excess[vertex] < -tiny:
                    found.push_back(vertex)
            k = 0
            active.clear()
            while k < <int> found.size():
                vertex = found[k]
                k += 1
                if excess[vertex] > tiny:
                    active.push_front(vertex)
                for half in range(first[vertex], first[vertex + 1]):
                    other = start[halves[half] ^ 1]
                    if height[other] == size and room[halves[half] ^ 1] > tiny:
                        height[other] = height[vertex] + 1
                        found.push_back(other)
            steps += size + 2 * arcs
            if active.empty():
                break
            pause = steps + size + 2 * arcs
            while not active.empty() and steps < pause:
                vertex, lowest = active.front(), size
                active.pop_front()
                steps += 1 + first[vertex + 1] - first[vertex]
                for k in range(first[vertex], first[vertex + 1]):
                    half = halves[k]
                    other = start[half ^ 1]
                    if room[half] > tiny and height[other] < height[vertex]:
                        amount = min(excess[vertex], room[half])
                        if excess[other] <= tiny < excess[other] + amount:
                            active.push_front(other)
                        room[half] -= amount
                        room[half ^ 1] += amount
                        excess[vertex] -= amount
                        excess[other] += amount
                    if room[half] > tiny:
                        lowest = min(lowest, height[other])
                if excess[vertex] > tiny and lowest + 1 < size:
                    height[vertex] = lowest + 1
                    active.push_back(vertex)
    return np.asarray(height) == size, steps
