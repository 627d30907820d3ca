"""dReal's intervals and boxes."""

import math
import pickle
import sys
from fractions import Fraction

import pytest
from deltacert.dreal import *

INF = math.inf
x, n, b = Variable("x"), Variable("n", Variable.Int), Variable("b", Variable.Bool)


@pytest.mark.parametrize(
    ("interval", "ends"),
    [
        (Interval(), (-INF, INF)),
        (Interval(2), (2, 2)),
        (Interval.POS_REALS & Interval.NEG_REALS, (0, 0)),
        (Interval.ZERO | Interval.ONE | Interval.EMPTY_SET, (0, 1)),
        (Interval.ALL_REALS, (-INF, INF)),
        (Interval(1, 2) + 1, (2, 3)),
        (1 - Interval(1, 2), (-1, 0)),
        (Interval(-1, 2) * Interval(3, 4), (-4, 8)),
        (1 / Interval(2, 4), (0.25, 0.5)),
        (-Interval(1, 2), (-2, -1)),
        (abs(Interval(-3, 2)), (0, 3)),
        (sqr(Interval(-3, 2)), (0, 9)),
        (pow(Interval(-2, 1), 3), (-8, 1)),
        (sqrt(Interval(-1, 4)), (0, 2)),
        (Max(Interval(0, 3), Interval(1, 2)), (1, 3)),
        (sign(Interval(0, 3)), (0, 1)),
        (integer(Interval(0.5, 3.5)), (1, 3)),
        (Interval(1, 3).inflate(1), (0, 4)),
        (Interval(1, 3).inflate(2, 1), (-1, 5)),
        (Interval(0, 4).bisect(0.25)[1], (1, 4)),
        (Interval(0, 9).div2_inter(Interval(1, 2), Interval(-1, 1)), (1, 9)),
    ],
)
def test_interval_arithmetic(interval, ends):
    assert (interval.lb(), interval.ub()) == ends


def test_results_are_rounded_outwards():
    third = Interval(1) / 3
    assert third.lb() < Fraction(1, 3) < third.ub() and third == Interval(Fraction(1, 3))
    assert (
        root(Interval(-8, 27), 3).is_superset(Interval(-2, 3))
        and root(Interval(8), 3).diam() < 1e-14
    )
    assert 0 in sin(Interval.PI) and 0 in cos(Interval.HALF_PI) and 0 in sin(Interval.TWO_PI)
    for function in [
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "exp",
        "log",
        "asinh",
        "atanh",
    ]:
        image = globals()[function](Interval(0.5))
        assert 0 < image.diam() < 1e-15 and image.mid() == pytest.approx(
            getattr(math, function)(0.5)
        )
    assert acosh(Interval(1)) == Interval.ZERO == atan2(Interval(0), Interval(1))


def test_measures_and_tests():
    a, wide, empty = Interval(-1, 3), Interval(-2, 3), Interval(1, 0)
    assert (a.mid(), a.rad(), a.diam(), a.mig(), a.mag()) == (1, 2, 4, 0, 3)
    assert (distance(a, wide), a.rel_distance(wide)) == (1, 0.25)
    assert (Interval().mid(), Interval.POS_REALS.mid()) == (0, sys.float_info.max)
    assert empty.is_empty() and math.isnan(empty.lb()) and empty == Interval.EMPTY_SET != a
    assert Interval(1).is_degenerated() and not Interval(1).is_bisectable() and a.is_bisectable()
    assert Interval().is_unbounded() and not a.is_unbounded()
    assert 3 in a and a.contains(-1) and not a.interior_contains(3)
    assert a.is_subset(a) and a.is_strict_subset(wide) and not a.is_interior_subset(wide)
    assert a.is_strict_interior_subset(Interval()) and Interval(1).is_relative_interior_subset(
        Interval(1)
    )
    assert wide.is_superset(a) and wide.is_strict_superset(a) and not a.is_strict_superset(a)
    assert a.intersects(Interval(3, 4)) and not a.overlaps(Interval(3, 4)) and a.is_disjoint(empty)


def test_intervals_are_mutable():
    a = same = Interval(0, 4)
    a += 1
    a &= Interval(2, 9)
    assert same == Interval(2, 5)
    first, second = Interval(), Interval()
    assert a.diff(Interval(3, 4), first, second) == 2 and (first, second) == (
        Interval(2, 3),
        Interval(4, 5),
    )
    assert Interval.POS_REALS.complementary(first, second) == 1 and first == Interval.NEG_REALS
    div2(Interval(1, 2), Interval(-1, 1), first, second)
    assert (first, second) == (Interval(-INF, -1), Interval(1, INF))
    a.set_empty()
    assert same.is_empty()


def test_intervals_print():
    a = Interval(0.1, 1 / 3)
    assert (str(a), repr(a)) == ("[0.1, 0.333333]", "Interval(0.1, 0.3333333333333333)")
    assert [str(own) for own in (Interval(1, 0), Interval(), Interval.POS_REALS)] == [
        "[ empty ]",
        "[ ENTIRE ]",
        "[0, inf]",
    ]


def test_a_box_is_an_ordered_map_of_copies():
    box = Box([x, n, b])
    assert box.values() == [Interval(), Interval(-2147483647, 2147483647), Interval(0, 1)]
    box[x], box[1] = Interval(0.1, 8), Interval(1, 4)
    box[x].set_empty()
    assert str(box) == "x : [0.10000000000000001, 8]\nn : [1, 4]\nb : Unassigned"
    assert repr(box) == f'<Box "{box}">' and pickle.loads(pickle.dumps(box)) == box
    assert (len(box), box.size(), box.index(n), box.variable(2).get_id()) == (3, 3, 1, b.get_id())
    assert box.has_key(x) and box.items()[1][1] == box[n] and len(box.keys()) == len(list(box))
    assert box.MaxDiam() == (box[0].diam(), 0)
    below, above = box.bisect(n)
    assert (below[n], above[1]) == (Interval(1, 2), Interval(3, 4)) and below != box
    assert below.InplaceUnion(above) == box and Box([]).set(box) == box
    box.Add(Variable("y"), 1, 2)
    assert box[3] == Interval(1, 2) and not box.empty() and not Box([]).empty()
    box.set_empty()
    assert box.empty()


@pytest.mark.parametrize(
    ("kind", "action"),
    [
        (TypeError, lambda box: box["x"]),
        (TypeError, lambda box: box.__setitem__(x, 1.0)),
        (TypeError, hash),
        (TypeError, lambda box: hash(box[x])),
        (KeyError, lambda box: box[n]),
        (IndexError, lambda box: box[1]),
        (IndexError, lambda box: box[-1]),
        (RuntimeError, lambda box: box.clear()),
        (RuntimeError, lambda box: box.__delitem__(x)),
        (RuntimeError, lambda box: box.bisect(x)),
        (ValueError, lambda box: Interval(math.nan)),
    ],
)
def test_faults_raise(kind, action):
    box = Box([])
    box.Add(x, 1, 1)
    with pytest.raises(kind):
        action(box)
