import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from evsp import Curve, InputError

pytestmark = pytest.mark.quick

CLOSE = 1e-8
levels = st.floats(0, 150)
durations = st.floats(0, 400)


@st.composite
def curves(draw):
    """Linear or curved, ending at any level, and sometimes flat."""
    rates = sorted(draw(st.lists(st.floats(0.05, 5), min_size=1, max_size=5)), reverse=True)
    points = [(0, 0)]
    for rate in rates + [0] * draw(st.integers(0, 2)):
        length = draw(st.floats(1, 60))
        points.append((points[-1][0] + length, points[-1][1] + rate * length))
    return Curve(points)


@given(curves(), levels, levels, durations, durations)
def test_the_level_is_monotone_in_level_and_time(curve, a, b, s, t):
    low = curve.level_after(min(a, b), min(s, t))
    assert min(a, b) <= low <= curve.level_after(max(a, b), min(s, t)) + CLOSE
    assert low <= curve.level_after(min(a, b), max(s, t)) + CLOSE


@given(curves(), levels, durations, durations, st.floats(0, 1))
def test_the_level_is_concave_in_time(curve, level, s, t, w):
    chord = w * curve.level_after(level, s) + (1 - w) * curve.level_after(level, t)
    assert curve.level_after(level, w * s + (1 - w) * t) >= chord - CLOSE


@given(curves(), levels, durations, durations)
def test_charging_composes_over_durations(curve, level, s, t):
    twice = curve.level_after(curve.level_after(level, s), t)
    assert twice == pytest.approx(curve.level_after(level, s + t), abs=CLOSE)


@given(curves(), st.floats(0, 1), st.floats(0, 1), durations)
def test_level_and_duration_are_inverse(curve, x, y, duration):
    top = curve.points[-1][1]
    a, b = top * min(x, y), top * max(x, y)
    assert curve.level_after(a, curve.duration_between(a, b)) == pytest.approx(b, abs=CLOSE)
    reached = curve.level_after(a, duration)
    if reached < top:
        assert curve.duration_between(a, reached) == pytest.approx(duration, abs=CLOSE)
    else:
        assert curve.duration_between(a, reached) <= duration + CLOSE


def test_known_values_and_the_end_of_a_curve():
    curve = Curve([[0, 0], [40, 80], [50, 90], [70, 90]])
    assert curve.level_after(40, 25) == 85
    assert curve.duration_between(40, 90) == 30
    assert curve.level_after(0, math.inf) == 90
    assert curve.level_after(95, 10) == 95
    assert curve.duration_between(10, 91) == math.inf
    assert curve.duration_between(95, 92) == 0
    assert Curve.linear(1.25, 150).points == ((0, 0), (120, 150))


def cccv_rate(level):
    return min(2, (100 - level) / 10)


def cccv_level(level, duration):
    """The exact solution of d level / dt = cccv_rate(level)."""
    steady = min(duration, max(0, (80 - level) / 2))
    return 100 - (100 - level - 2 * steady) * math.exp((steady - duration) / 10)


CCCV = {segments: Curve.from_rate(cccv_rate, 100, segments) for segments in (1, 3, 8, 40)}


@given(st.sampled_from(sorted(CCCV)), st.floats(0, 100), st.floats(0, 5) | durations)
def test_a_curve_from_a_rate_never_overstates_from_any_level(segments, level, duration):
    assert len(CCCV[segments].points) <= segments + 1
    assert CCCV[segments].level_after(level, duration) <= cccv_level(level, duration) + CLOSE


@given(st.floats(0, 100), durations)
def test_more_segments_come_closer_to_the_rate(level, duration):
    assert CCCV[8].level_after(level, duration) >= cccv_level(level, duration) - 2.5 - CLOSE
    assert CCCV[40].level_after(level, duration) >= cccv_level(level, duration) - 0.5 - CLOSE


def test_constant_and_stepped_rates_are_exact():
    assert Curve.from_rate(lambda _: 2, 100) == Curve.linear(2, 100)
    stepped = Curve.from_rate(lambda level: 2 if level < 80 else 0.5, 100)
    assert stepped.points == ((0, 0), (40, 80), (80, 100))
    assert Curve.from_rate(lambda level: 2 * (level < 80), 100).points == ((0, 0), (40, 80))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Curve([[0, 0]]), "at least two"),
        (lambda: Curve([[0, 5], [1, 6]]), "start from empty"),
        (lambda: Curve([[0, 0], [10, 10], [20, 30]]), "not concave: the rate rises from 1 to 2"),
        (lambda: Curve([[0, 0], [1, 1], [2, 1], [3, 1.1]]), "not concave"),
        (lambda: Curve([[0, 0], [10, 10], [10, 11]]), "times must rise"),
        (lambda: Curve([[0, 0], [10, 10], [20, 9]]), "level falls"),
        (lambda: Curve([[0, 0], [10, 0]]), "never rises"),
        (lambda: Curve([[0, 0], [1e-300, 1]]), "too large"),
        (lambda: Curve([[0, 0], [1, 2, 3]]), "must be a pair"),
        (lambda: Curve.linear(0, 100), "above 0"),
        (lambda: Curve.from_rate(lambda level: 1 + level, 100), "rate rises"),
        (lambda: Curve.from_rate(lambda level: 50 - level, 100), "negative"),
        (lambda: Curve.from_rate(lambda _: 0, 100), "rate is 0"),
    ],
)
def test_bad_curves_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
