"""dReal's queries."""

import math

import pytest
from deltacert.dreal import *

x, y, z = Variable("x"), Variable("y"), Variable("z")
UNIT = And(x >= 0, x <= 1)


def test_a_box_is_delta_sat_and_none_is_unsat():
    config = Config()
    config.precision, config.use_polytope_in_forall, config.number_of_jobs = 1e-6, True, 2
    box = CheckSatisfiability(And(UNIT, sin(x) == 0.5), config)
    assert isinstance(box, Box) and box[x].mid() == pytest.approx(math.pi / 6, abs=1e-5)
    assert box[x].diam() <= 1e-6
    assert CheckSatisfiability(And(UNIT, sin(x) > 0.9), 0.001) is None


def test_a_given_box_is_overwritten_only_on_success():
    box = Box([y])
    assert CheckSatisfiability(And(UNIT, x > 2), 0.001, box) is False and box == Box([y])
    assert CheckSatisfiability(x == 2, 0.001, box) is True and str(box) == "x : [2, 2]"
    assert Minimize(x, UNIT, Config(), box) is True and box[x].mid() < 0.001


def test_the_box_lists_the_variables_that_are_left_in_order_of_creation():
    assert str(CheckSatisfiability(And(z == 3, x + y - y == 1), 0.001)) == "x : [1, 1]\nz : [3, 3]"
    assert [str(own) for own in Minimize(x**2 + z, z == 1, 0.001).keys()] == ["z", "x"]  # noqa: SIM118
    first, second = Variable("v"), Variable("v")
    box = CheckSatisfiability(And(second == 2, first == 1), 0.001)
    assert (box[0].mid(), box[1].mid()) == (1, 2)


def test_a_solution_without_variables_is_true():
    box = CheckSatisfiability(sin(1) > 0, 0.001)
    assert box and len(box) == 0
    assert CheckSatisfiability(Formula.FALSE(), 0.001) is None


def test_each_type_of_variable():
    n, bit, b = (
        Variable("n", Variable.Int),
        Variable("i", Variable.Binary),
        Variable("b", Variable.Bool),
    )
    box = CheckSatisfiability(And(n > 2.5, n < 3.5, bit > 0.5, b == (n > bit)), 0.001)
    assert str(box) == "n : [3, 3]\ni : [1, 1]\nb : True"
    assert CheckSatisfiability(bit > 1.5, 0.001) is None


def test_an_undefined_point_satisfies_neither_an_atom_nor_its_negation():
    with pytest.warns(RuntimeWarning, match="undefined"):
        assert CheckSatisfiability(And(x < -1, Not(sqrt(x) > 1)), 0.001) is None


def test_forall_covers_all_of_its_domain():
    def above(domain, term):
        return CheckSatisfiability(And(UNIT, forall([y], Implies(domain, x >= term))), 0.001)

    assert above(And(y >= 0, y <= 1), y * (1 - y))[x].mid() > 0.249
    assert above(y == 2, y) is None
    assert above(And(y >= -2, y <= 2), if_then_else(y > 0, y, -y)) is None


def test_minimize_finds_the_true_minimum():
    box = Minimize(x + y, And(UNIT, y == x**2), 0.001)
    assert box[x].mid() + box[y].mid() < 0.002
    assert Minimize(x, And(UNIT, x > 2), 0.001) is None


def test_no_answer_raises():
    with pytest.raises(Unknown, match="no lower bound"):
        Minimize(x, x < 0, 0.001)
    with pytest.raises(RuntimeError, match="forall"):
        CheckSatisfiability(forall([y], Not(forall([z], x + y > z))), 0.001)
    with pytest.raises(TypeError, match="expected a Formula"):
        CheckSatisfiability(Variable("b", Variable.Bool), 0.001)
    with pytest.raises(ValueError, match="positive"):
        CheckSatisfiability(UNIT, 0)


def test_config_has_the_defaults_of_dreal():
    assert str(Config()) == (
        "Config(precision = 0.001, use_polytope = False, use_polytope_in_forall = False, "
        "use_worklist_fixpoint = False, use_local_optimization = False, number_of_jobs = 1, "
        "nlopt_ftol_rel = 1e-06, nlopt_ftol_abs = 1e-06, nlopt_maxeval = 100, nlopt_maxtime = 0.01)"
    )
    with pytest.raises(AttributeError):
        Config().brancher = None


def test_a_context_keeps_a_stack():
    context = Context()
    context.SetLogic(Logic.QF_NRA)
    context.SetInfo(":source", "a test")
    context.SetOption(":polytope", "true")
    context.SetOption(":precision", 1e-4)
    context.SetOption(":unheard-of", 1.0)
    assert (context.config.precision, context.config.use_polytope) == (1e-4, True)
    context.DeclareVariable(y, -1, Expression(1))
    context.DeclareVariable(x)
    context.SetInterval(x, 2, math.inf)
    assert context.box[x] == Interval(2, math.inf) and Context.version == "4.21.06.2"
    context.Push(2)
    context.Assert(x < y)
    assert context.CheckSat() is None
    context.Pop(2)
    context.Maximize(y - x)
    box = context.CheckSat()
    assert (box[0].mid(), box[1].mid()) == pytest.approx((1, 2), abs=1e-3)
    for fault in (lambda: context.Pop(1), lambda: context.Push(0), lambda: context.Minimize(x)):
        with pytest.raises(RuntimeError):
            fault()
    context.Exit()
    set_log_level(LogLevel.OFF)
