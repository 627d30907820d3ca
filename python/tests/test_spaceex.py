"""SpaceEx models: random networks against a simulator of their own, and each rule of the format."""

import math
import random
from dataclasses import dataclass
from xml.sax.saxutils import escape

import deltacert as dc
import pytest


def param(name, kind="real", **attributes):
    rest = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f'<param name="{name}" type="{kind}"{rest}/>\n'


def element(tag, attributes, **parts):
    inner = "".join(f"<{key}>{escape(text)}</{key}>" for key, text in parts.items() if text)
    return f"<{tag} {attributes}>{inner}</{tag}>\n"


def location(name, **parts):
    return element("location", f'id="{name}" name="{name}"', **parts)


def transition(source, target, **parts):
    return element("transition", f'source="{source}" target="{target}"', **parts)


def bind(component, name, **maps):
    inner = "".join(f'<map key="{key}">{value}</map>' for key, value in maps.items())
    return f'<bind component="{component}" as="{name}">{inner}</bind>\n'


def component(name, *parts):
    return f'<component id="{name}">\n{"".join(parts)}</component>\n'


def write(folder, components, initially, forbidden, more=""):
    (folder / "m.xml").write_text(f"<sspaceex>\n{components}</sspaceex>\n")
    question = f'system = top\ninitially = "{initially}"\nforbidden = "{forbidden}"\n{more}\n'
    (folder / "m.cfg").write_text(question)
    return folder / "m.xml"


@dataclass
class Edge:
    source: int
    target: int
    label: str
    #: It needs the neighbour's variable to be at least this.
    least: int
    #: The new value is the neighbour's plus a number in this range. With none it stays.
    shift: tuple | None


class Machine:
    """An automaton with one variable, which reads that of its neighbour."""

    def __init__(self, draw, is_curved):
        self.decay = draw.choice([0, 1]) if is_curved else 0
        lows = [draw.randint(-1, 2) for _ in range(3)]
        self.rates = [(low, low + draw.choice([0, 0, 1])) for low in lows]
        self.ceilings = [draw.randint(3, 9) for _ in range(3)]
        self.labels = draw.sample(["a", "b"], draw.randint(0, 2))
        shifts = [None, None, (0, 0), (-2, -2), (-1, 1)]
        self.edges = [
            Edge(
                source % 3,
                draw.randrange(3),
                draw.choice(["", *self.labels]),
                draw.randint(-3, 1),
                draw.choice(shifts),
            )
            for source in range(6)
        ]

    def text(self, name, draw):
        def flow(low, high):
            ends = [f"{own} - {self.decay}*x" for own in (low, high)]
            return f"x' == {ends[0]}" if low == high else f"{ends[0]} <= x' <= {ends[1]}"

        def assignment(shift):
            if shift[0] < shift[1]:
                return f"x' >= y + {shift[0]} & x' <= y + {shift[1]}"
            return draw.choice(["x :=", "x' ==", "x =", "x' :="]) + f" y + {shift[0]}"

        parts = [param("x"), param("y", controlled="false")]
        parts += [param(label, "label") for label in self.labels]
        for index, (rates, ceiling) in enumerate(zip(self.rates, self.ceilings, strict=True)):
            parts.append(location(f"s{index}", flow=flow(*rates), invariant=f"x <= {ceiling}"))
        for own in self.edges:
            reset = own.shift and assignment(own.shift)
            said = {"label": own.label, "guard": f"y >= {own.least}", "assignment": reset}
            parts.append(transition(f"s{own.source}", f"s{own.target}", **said))
        return component(name, *parts)


def simulate(machines, draw, steps):
    """The locations and values at the end of a random run, and its number of jumps."""
    count = len(machines)
    places, values, jumps = [0] * count, [0.0] * count, 0

    def is_allowed(places, values):
        return all(values[i] <= machines[i].ceilings[places[i]] for i in range(count))

    for _ in range(steps):
        time, later = draw.uniform(0, 1), []
        for own, place, value in zip(machines, places, values, strict=True):
            rate = draw.uniform(*own.rates[place])
            later.append(
                rate + (value - rate) * math.exp(-time) if own.decay else value + rate * time
            )
        values = later if is_allowed(places, later) else values
        label = draw.choice(["", "", "a", "b"])
        movers = [i for i in range(count) if label in machines[i].labels]
        new_places, new_values = list(places), list(values)
        for i in (movers := movers if label else [draw.randrange(count)]):
            seen = values[(i + 1) % count]
            edges = [e for e in machines[i].edges if (e.source, e.label) == (places[i], label)]
            if not (edges := [e for e in edges if seen >= e.least]):
                break
            edge = draw.choice(edges)
            new_places[i] = edge.target
            new_values[i] = seen + draw.uniform(*edge.shift) if edge.shift else values[i]
        else:
            if movers and is_allowed(new_places, new_values):
                places, values, jumps = new_places, new_values, jumps + 1
    return places, values, jumps


@pytest.mark.parametrize("seed", range(40))
def test_a_state_that_a_plain_simulator_reaches_is_never_unreachable(seed, tmp_path, command):
    draw, is_curved = random.Random(seed), seed % 4 == 0
    machines = [Machine(draw, is_curved) for _ in range(draw.randint(2, 3))]
    names = [f"v{i}" for i in range(len(machines))]
    top = [*map(param, names), param("a", "label"), param("b", "label")]
    for i, own in enumerate(machines):
        labels = {label: label for label in own.labels}
        top.append(bind(f"c{i}", f"m{i}", x=names[i], y=names[(i + 1) % len(names)], **labels))
    text = "".join(own.text(f"c{i}", draw) for i, own in enumerate(machines))
    places, values, jumps = simulate(machines, draw, 4 if is_curved else 8)
    start = " & ".join(f"loc(m{i}) == s0 & {name} == 0" for i, name in enumerate(names))
    goal = " & ".join(
        f"loc(m{i}) == s{place} & {value - 0.01:.4f} <= v{i} <= {value + 0.01:.4f}"
        for i, (place, value) in enumerate(zip(places, values, strict=True))
    )
    write(tmp_path, text + component("top", *top), start, goal, "time-horizon = 4")
    for depths in (["-l", jumps, "-k", jumps], ["--unbounded"]):
        ran = command("deltacert", "reach", "m.xml", *depths, "--timeout", 2 if is_curved else 60)
        allowed = ["delta-sat", "unknown"] if is_curved else ["delta-sat"]
        assert ran.stdout.split(" ")[0].strip() in allowed, ran.stderr


def clock(*parts):
    return component("top", param("x"), *parts)


TICKING = location("a", flow="x' == 1", invariant="x <= 1")
PAIR = component(
    "c",
    param("x", local="true"),
    param("go", "label"),
    TICKING,
    location("b", flow="x' == 0"),
    transition("a", "b", label="go"),
)
DEAF = component("deaf", param("go", "label"), location("a"))
STOPPED = location("b", flow="x' == 0")

#: A model, its start, a goal that is reached, and one that is not.
READINGS = {
    "a range of rates": (
        clock(param("t"), location("a", flow="1 <= x' <= 2 & t' == 1", invariant="t <= 1")),
        "x == 0 & t == 0",
        "x >= 2",
        "x > 2 | x < t",
    ),
    "coupled, one-sided rates": (
        clock(param("y"), location("a", flow="x' - y' <= 0 & y' >= 1")),
        "x == 0 & y == 0",
        "x <= -99 & y <= 1",
        "x > y",
    ),
    "no change in no time": (
        clock(param("t"), location("a", flow="x' >= 1 & t' == 1")),
        "x == 0 & t == 0",
        "t <= 0.01 & x >= 50",
        "t == 0 & x >= 1",
    ),
    "no time passes": (
        clock(location("a", flow="false"), STOPPED, transition("a", "b", assignment="x := x + 1")),
        "x == 0 & loc() == a",
        "x == 1",
        "x > 1",
    ),
    "an input": (
        clock(param("u"), location("a", flow="x' == u - x", invariant="-1 <= u <= 1")),
        "x == 0",
        "x >= 0.9",
        "x >= 1.1",
    ),
    "an output": (
        clock(param("y"), location("a", flow="x' == -x", invariant="y == 2*x")),
        "x == 1",
        "y >= 1.9",
        "y >= 2.1",
    ),
    "an uncertain constant": (
        clock(param("k", dynamics="const"), location("a", flow="x' == k - x")),
        "x == 0 & 1 <= k <= 2",
        "x >= 1.9",
        "x >= 1.1 & k <= 1",
    ),
    "an omitted variable is kept": (
        clock(TICKING, STOPPED, transition("a", "b", guard="x >= 1")),
        "x == 0 & loc() == a",
        "loc() == b",
        "loc() == b & x < 1",
    ),
    "both take a label": (
        PAIR
        + component("top", param("go", "label"), bind("c", "p", go="go"), bind("c", "q", go="go")),
        "p.x == 0 & q.x == 0 & loc(p) == a & loc(q) == a",
        "loc(q) == b",
        "loc(p) == a & loc(q) == b",
    ),
    "a declared label blocks": (
        PAIR
        + DEAF
        + component(
            "top", param("go", "label"), bind("c", "p", go="go"), bind("deaf", "q", go="go")
        ),
        "p.x == 0 & loc(p) == a",
        "p.x >= 1",
        "loc(p) == b",
    ),
    "nested networks": (
        PAIR + component("inner", bind("c", "p")) + component("top", bind("inner", "n")),
        "n.p.x == 0 & loc(n.p) == a",
        "loc(p) == b",
        "x > 1",
    ),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", READINGS)
def test_each_rule_has_its_meaning(name, tmp_path, command):
    components, start, *goals = READINGS[name]
    for goal, verdict in zip(goals, ["delta-sat", "unsat"], strict=True):
        write(tmp_path, components, start, goal, "time-horizon = 5")
        ran = command("deltacert", "reach", "m.xml", "--cert", "m.cert", "--timeout", 60)
        assert ran.stdout.startswith(verdict), (goal, ran.stderr)
        assert command("check-cert", "m.cert", "--expect", verdict).returncode == 0


BOMB = '<!DOCTYPE s [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;"><!ENTITY c SYSTEM "m.cfg">]>\n'

#: A change to a good model or its question, and the start of the refusal.
FAULTS = [
    ("xml", 'source="a"', 'asap="true" source="a"', r"m.xml:\d+: .*urgent"),
    ("xml", 'target="b"', 'target="c"', r"m.xml:6: .*no location"),
    ("xml", "x' == 1", "x' == -x^2", r"m.xml:4: "),
    ("xml", "x' == 1", "z' == 1", r"m.xml:4: .*`z`"),
    ("xml", "</sspaceex>", "", r"m.xml:\d+: "),
    ("xml", "<sspaceex>", BOMB + "<sspaceex>&b;&c;", r"m.xml:\d+: "),
    ("cfg", "x > 2", "", r"m.cfg:3: .*no question"),
    ("cfg", "x > 2", "y > 2", r"m.cfg:3: .*no variable `y`"),
    ("cfg", "x > 2", "loc() == c", r"m.cfg:3: .*`c`"),
    ("cfg", "= top", "= other", r"m.cfg:1: .*no component `other`"),
]


def plain(folder):
    return write(folder, clock(TICKING, STOPPED, transition("a", "b")), "x == 0", "x > 2")


@pytest.mark.parametrize(("kind", "old", "new", "refusal"), FAULTS)
def test_a_bad_file_is_refused_with_its_line(kind, old, new, refusal, tmp_path):
    model, changed = plain(tmp_path), tmp_path / f"m.{kind}"
    changed.write_text(changed.read_text().replace(old, new))
    with pytest.raises(ValueError, match=refusal):
        dc.load(model)


def test_a_product_past_the_limit_is_refused(tmp_path):
    top = component("top", *(bind("c", f"p{i}") for i in range(16)))
    start = " & ".join(f"loc(p{i}) == a" for i in range(16))
    with pytest.raises(ValueError, match=r"m.cfg:\d: .*past the limit"):
        dc.load(write(tmp_path, PAIR + top, start, "p0.x > 2"))


def test_latin_1_and_windows_line_ends_mean_the_same(tmp_path, command):
    def translation():
        assert command("deltacert", "reach", "m.xml", "--emit-drh", "m.drh").stdout == "unsat\n"
        return (tmp_path / "m.drh").read_text()

    model = plain(tmp_path)
    model.write_text(model.read_text().replace('name="b"', 'name="arrêt"'), encoding="utf-8")
    expected = translation()
    for path in (model, tmp_path / "m.cfg"):
        path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode("latin-1"))
    assert translation() == expected
    assert "arrêt" in expected


def test_a_run_has_the_models_own_names_and_straight_lines(project, tmp_path, command):
    config = (project / "examples/tanks.cfg").read_text().replace("a + b < 9", "b >= 9")
    (tmp_path / "full.cfg").write_text(config)
    asked = project / "examples/tanks.xml", "--config", "full.cfg", "--cert", "m.cert"
    ran = command("deltacert", "reach", *asked, "--plot", "m.svg", "--trace", "m.csv")
    command("deltacert", "report", "m.cert", "-o", "m.html")
    for text in (ran.stderr, *((tmp_path / own).read_text() for own in ("m.csv", "m.html"))):
        assert "tank_b=filling" in text
    assert "__" not in (tmp_path / "m.csv").read_text()


@pytest.mark.filterwarnings("error")
def test_a_loaded_model_takes_properties(project):
    tanks = dc.load(project / "examples/tanks.xml")
    a, b = tanks.variables.values()
    assert tanks.verify(timeout=60) == "safe"
    assert tanks.verify(dc.always(a >= 3), timeout=60) == "safe"
    assert tanks.verify(dc.always(a <= 9), horizon=1, timeout=60) == "safe"
    broken = tanks.verify(dc.always(a <= 8), horizon=1, timeout=60)
    assert broken == "unsafe"
    assert broken.trace[a][0] <= 5.001 < 8 < broken.trace[a][-1]
    assert "pump=left" in broken.trace.modes[0]
    assert 5 <= tanks.simulate(1)[0][b][0] <= 6.001
    with pytest.raises(ValueError, match="only bounded"):
        tanks.verify(dc.eventually(a >= 6), horizon=1)


def test_a_variable_that_a_jump_frees_stays_free_under_a_property(tmp_path):
    parts = param("x", controlled="false"), TICKING, STOPPED, transition("a", "b")
    model = dc.load(write(tmp_path, component("top", *parts), "x == 0 & loc() == a", "x > 2"))
    assert model.verify(dc.always(model.variables["x"] <= 2), timeout=60) == "unsafe"


SHARED = component("a", param("x"), TICKING) + component(
    "b", param("x", controlled="false"), location("p"), transition("p", "p", assignment="x := 0")
)
BOTH = bind("a", "p", x="x"), bind("b", "q", x="x")
FIXED = param("x", dynamics="const")
BLOCKED = param("go", "label"), bind("c", "p", go="go"), bind("deaf", "q", go="go")

SLIPS = {
    "const but has a rate": component("top", FIXED, TICKING),
    "const somewhere": component("top", FIXED, STOPPED, transition("b", "b", assignment="x := 1")),
    "assigned by `q` while `p` keeps it": SHARED + clock(*BOTH),
    "contradict": component("a", param("x"), TICKING)
    + component("b", param("x"), STOPPED)
    + clock(*BOTH),
    "`q` declares the label `go`": PAIR + DEAF + component("top", *BLOCKED),
    "no automaton controls it": component(
        "top", param("x", controlled="false"), TICKING, transition("a", "a")
    ),
    "`!=` always holds": clock(location("a", flow="x' == 1", invariant="x != 1")),
    "attribute `dynamic`": component("top", param("x", dynamic="const"), TICKING),
    "did you mean `time-horizon`": clock(TICKING),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("warning", SLIPS)
def test_a_likely_slip_gets_a_warning(warning, tmp_path):
    with pytest.warns(RuntimeWarning, match=warning):
        dc.load(write(tmp_path, SLIPS[warning], "x == 0", "x > 2", "time_horizon = 1"))


def test_a_run_of_constant_rates_is_the_shortest(tmp_path, command):
    loops = transition("a", "a", assignment="x := 0"), transition("a", "b", guard="x >= 1")
    write(tmp_path, clock(TICKING, STOPPED, *loops), "x == 0 & loc() == a", "loc() == b")
    assert "goal reached at depth 1:" in command("deltacert", "m.xml").stderr
