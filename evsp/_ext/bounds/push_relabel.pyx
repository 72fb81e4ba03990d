"""Minimum cuts and maximum flows, by push-relabel.

SciPy's maximum flow is slow on long timelines, and cannot be interrupted.
"""

from libcpp.deque cimport deque
from libcpp.vector cimport vector

from evsp._ext.core.clock cimport Clock

import numpy as np


def best_set(tail, head, price, profit, Clock clock):
    """The vertices of most profit, less the price of the arcs that enter them; and the steps."""
    room = np.column_stack([price, np.zeros(len(price))]).ravel()
    return push(head, tail, room, np.array(profit, dtype=float), clock)


def largest_flow(tail, head, capacity, int size, int source, int sink, Clock clock):
    """Per arc; and the steps."""
    room = np.column_stack([capacity, np.zeros(len(capacity))]).ravel()
    excess, most = np.zeros(size), capacity[tail == source].sum()
    excess[source], excess[sink] = most, -most
    there = push(tail, head, room, excess, clock)[1]
    excess[source], excess[sink] = -most, 0  # what could not get through goes back
    back = push(tail, head, room, excess, clock)[1]
    return room[1::2].astype(np.int32), there + back


cdef tuple push(tail, head, double[::1] room, double[::1] excess, Clock clock):
    """Move excess to where it is negative. Return the vertices that cannot, and the steps.

    Half 2a of arc a has room from its tail to its head, and half 2a + 1 back.
    """
    cdef int size = excess.shape[0], arcs = len(tail), vertex, other, k, half, lowest
    ends = np.column_stack([tail, head]).ravel().astype(np.int32)
    if ends.size and not 0 <= ends.min() <= ends.max() < size or room.shape[0] != 2 * arcs:
        raise ValueError("the arrays do not describe one graph")
    cdef const int[::1] start = ends, halves = np.argsort(ends, kind="stable").astype(np.int32)
    cdef const int[::1] first = np.searchsorted(np.sort(ends), np.arange(size + 1)).astype(np.int32)
    cdef int[::1] height = np.empty(size, dtype=np.int32)
    cdef double tiny = 1e-9 * np.abs(excess).max(initial=0), amount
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
