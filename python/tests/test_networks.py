"""Networks from ONNX files, against the reference evaluator, and loops that they control."""

import deltacert as dc
import numpy as np
import onnx
import pytest
from deltacert._operators import OPERATORS
from deltacert._simulation import room
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator


class Graph:
    """A chain of nodes. The tensor between them has the shape [1, width]."""

    def __init__(self, random, width, kind=np.float64):
        self.random, self.kind, self.nodes, self.weights = random, kind, [], []
        self.inputs, self.width, self.last = width, width, "x"

    def given(self, values):
        self.weights.append(numpy_helper.from_array(np.asarray(values), f"w{len(self.weights)}"))
        return self.weights[-1].name

    def drawn(self, *shape, least=-1):
        return self.given(self.random.uniform(least, 1, shape).astype(self.kind))

    def add(self, operator, *others, first=(), **attributes):
        name = f"n{len(self.nodes)}"
        inputs = [*first, self.last, *others]
        self.nodes.append(helper.make_node(operator, inputs, [name], name, **attributes))
        self.last = name

    def reshape(self, *shape):
        self.add("Reshape", self.given(shape))

    def save(self, path):
        """As many exporters do, it lists the weights as inputs, and before the real one."""
        code = helper.np_dtype_to_tensor_dtype(np.dtype(self.kind))
        inputs = [helper.make_tensor_value_info(w.name, w.data_type, w.dims) for w in self.weights]
        inputs.append(helper.make_tensor_value_info("x", code, ["N", self.inputs]))
        output = helper.make_tensor_value_info(self.last, code, None)
        graph = helper.make_graph(self.nodes, "g", inputs, [output], self.weights)
        sets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 1)]
        model = helper.make_model(graph, opset_imports=sets)
        path.write_bytes(model.SerializeToString())
        return model


def extend(graph, operator):
    """Adds the operator in a random form, with what keeps the shape flat."""
    width, new, flip = graph.width, int(graph.random.integers(2, 12)), graph.random.random() < 0.5
    match operator:
        case "Add" | "Sub" | "Mul" | "Max" | "Min" if flip:
            graph.add(operator, first=[graph.drawn(width)])
        case "Add" | "Sub" | "Mul" | "Max" | "Min" | "Div" | "Sum" | "PRelu":
            graph.add(operator, graph.drawn(1, width, least=0.5))
        case "MatMul" if flip:
            graph.reshape(width)
            graph.add(operator, first=[graph.drawn(new, width)])
        case "MatMul":
            graph.add(operator, graph.drawn(width, new))
        case "Gemm" if flip:
            graph.add(operator, graph.drawn(new, width), graph.drawn(new), transB=1)
        case "Gemm":
            graph.add("Transpose", perm=[1, 0])
            weights = graph.drawn(width, new), graph.drawn(1, new)
            graph.add(operator, *weights, transA=1, alpha=0.5, beta=-1.5)
        case "Conv":
            graph.reshape(*([1, 1, 1, width] if flip else [1, width, 1, 1]))
            kernel = graph.drawn(new, 1, 1, 2) if flip else graph.drawn(new, width, 1, 1)
            graph.add(operator, kernel, graph.drawn(new), strides=[1, 2])
            new *= width // 2 if flip else 1
        case "BatchNormalization":
            given = [graph.drawn(width, least=0.5) for _ in range(4)]
            graph.add(operator, *given, epsilon=0.125)
        case "Clip":
            ends = [graph.given(graph.kind(end)) for end in (-0.25, 0.5)]
            graph.add(operator, "" if flip else ends[0], ends[1])
        case "Concat":
            graph.add(operator, "x", axis=1)
            new = width + graph.inputs
        case "Constant":
            value = numpy_helper.from_array(graph.random.uniform(-1, 1, width))
            graph.nodes.append(helper.make_node(operator, [], [graph.last + "c"], value=value))
            graph.add("Add", graph.last + "c")
        case "Squeeze" | "Unsqueeze":
            graph.add(operator, graph.given([0]))
        case "Reshape":
            graph.reshape(0, -1, 1)
        case "Cast":
            graph.add(operator, to=onnx.TensorProto.DOUBLE)
        case "Elu" | "LeakyRelu":
            graph.add(operator, alpha=1.5 if flip else 0.25)
        case "Gather":
            graph.add(operator, graph.given(graph.random.integers(-width, width, new)), axis=1)
        case "Slice" | "Split":
            graph.add("Concat", "x", axis=1)
            new = width + 1
            if operator == "Split":
                graph.add(operator, graph.given([2, new]), axis=1)
                graph.nodes[-1].output.insert(0, graph.last + "unused")
            else:
                ends = [[-2], [0], [1], [-1]] if flip else [[0, 2], [1, 2**62]]
                graph.add(operator, *map(graph.given, ends))
        case "Shape":
            values = graph.last
            graph.add(operator)
            graph.add("Gather", graph.given(0))
            graph.add("Unsqueeze", graph.given([0]))
            graph.add("Concat", graph.given([-1]), axis=0)
            graph.add("Cast", to=onnx.TensorProto.INT64)
            graph.add("Reshape", first=[values])
        case "Pow" | "Sqrt":
            graph.add("Pow", graph.given(2.0))
            graph.add(operator, *[graph.given(1.5)] * (operator == "Pow"))
        case "Scaler":
            offset, scale = graph.random.uniform(-1, 1, (2, width)).tolist()
            graph.add(operator, offset=offset, scale=scale, domain="ai.onnx.ml")
        case _:
            graph.add(operator)
    resizing = ("MatMul", "Gemm", "Conv", "Concat", "Gather", "Slice", "Split")
    graph.width = new if operator in resizing else width
    graph.reshape(1, -1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("operator", OPERATORS)
def test_a_random_graph_means_what_the_reference_evaluator_says(operator, seed, tmp_path):
    random = np.random.default_rng([seed, *operator.encode()])
    graph, x = Graph(random, 3), dc.reals("x", 3)
    for own in ["Gemm", *random.permutation([operator, *random.choice(list(OPERATORS), 3)])]:
        extend(graph, str(own))
    reference = ReferenceEvaluator(graph.save(tmp_path / "n.onnx"))
    outputs = dc.onnx(tmp_path / "n.onnx", x)
    for point in random.uniform(-2, 2, (3, 3)):
        (expected,) = reference.run(None, {"x": point[None]})
        at = {own._node: value for own, value in zip(x, point, strict=True)}
        found = [room(own._node, at) for own in outputs]
        assert np.allclose(found, expected.ravel(), rtol=1e-6, atol=1e-9)


def one_weight(value):
    graph = Graph(None, 1, np.float32)
    graph.add("MatMul", graph.given(np.float32([[value]])))
    return graph


def test_a_weight_is_exact(tmp_path):
    one_weight(0.1).save(tmp_path / "n.onnx")
    (y,) = dc.onnx(tmp_path / "n.onnx", [1])
    assert dc.solve(y != float(np.float32(0.1))).verdict == "unsat"


def test_a_bad_file_is_refused_with_its_node(tmp_path):
    path = tmp_path / "n.onnx"

    def refuses(cause, inputs=(1,)):
        with pytest.raises(ValueError, match=cause):
            dc.onnx(path, inputs)

    for contents in (b"", b"weights: 1, 2", b"\x89PNG\r\n"):
        path.write_bytes(contents)
        refuses("no ONNX model")
    one_weight(1).save(path)
    refuses("takes 1 inputs.*but 2", (1, 2))
    one_weight(np.nan).save(path)
    refuses("'n0'.*NaN")
    one_weight(np.inf).save(path)
    refuses("'n0'.*not a finite number")
    for operator, attributes, cause in [("Softmax", {}, "operator"), ("Relu", {"a": 1}, "'a'")]:
        graph = one_weight(1)
        graph.add(operator, **attributes)
        graph.save(path)
        refuses(f"'n1'.*{cause} is not supported")


def test_weights_in_another_file_are_never_opened(tmp_path, monkeypatch):
    graph = one_weight(1)
    (tmp_path / "weights").write_bytes(graph.weights[0].raw_data)
    onnx.external_data_helper.set_external_data(graph.weights[0], "weights")
    graph.save(tmp_path / "n.onnx")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="'n0'.*another file"):
        dc.onnx("n.onnx", [1])


def test_a_transposed_array_of_inputs_is_refused(tmp_path):
    graph = Graph(None, 3)
    graph.add("Relu")
    model = graph.save(tmp_path / "n.onnx")
    model.graph.input[0].type.tensor_type.shape.dim[0].dim_value = 2
    onnx.save(model, tmp_path / "n.onnx")
    z = dc.reals("z", 6).reshape(2, 3)
    assert len(dc.onnx(tmp_path / "n.onnx", z)) == 6
    with pytest.raises(ValueError, match=r"shape \[2, 3\], but the inputs have \[3, 2\]"):
        dc.onnx(tmp_path / "n.onnx", z.T)


def test_softplus_has_a_value_far_out(tmp_path):
    graph = Graph(None, 1)
    graph.add("Softplus")
    graph.save(tmp_path / "n.onnx")
    (y,) = dc.onnx(tmp_path / "n.onnx", [dc.real("x", 0, 1000)])
    assert [dc.solve(y >= own, timeout=30).verdict for own in (900, 1001)] == ["delta-sat", "unsat"]


def test_outputs_can_be_compared():
    outputs = dc.network(dc.reals("z", 2, -1, 1), [np.eye(2)], [None], None)
    assert dc.solve(dc.any_of(dc.clip(outputs, 0, 2) >= 1.5)).verdict == "unsat"


def test_a_saturated_control_does_not_make_delta_too_fine():
    x, u = dc.real("x"), dc.real("u")
    system = dc.System({x: -u}, {x: (30, 31)}, 0.1, {u: dc.sigmoid(-x)})
    assert system.verify(dc.always(x <= 30.5), horizon=0.3, timeout=30) == "unsafe"


def test_each_layer_may_have_its_own_activation():
    (y,) = dc.network([-2], [[[1]], [[3]]], [[0], [-1]], [abs, dc.tanh])
    assert room(y._node, {}) == pytest.approx(np.tanh(5))
    with pytest.raises(ValueError, match="2 layers, but 1 activations"):
        dc.network([1], [[[1]], [[1]]], activation=[abs])


def loop(random, sizes, activation):
    """A spring under a random network, and the highest value that some corner starts reach."""
    shapes = list(zip(sizes[1:], sizes, strict=False))
    weights = [random.normal(size=shape) / np.sqrt(shape[1]) for shape in shapes]
    biases = [random.normal(size=shape[0]) / 10 for shape in shapes]
    x, v, u = dc.real("x"), dc.real("v"), dc.real("u")
    (law,) = dc.network([x, v], weights, biases, {"relu": dc.relu, "tanh": dc.tanh}[activation])
    system = dc.System({x: v, v: u / 2 - x - v}, {x: (-0.05, 0), v: (0.9, 1)}, 0.125, {u: law})

    def highest(periods):
        state, best = np.array([[-0.05, -0.05, 0, 0], [0.9, 1, 0.9, 1]]), 0
        for _ in range(periods):
            layer = state
            for matrix, bias in zip(weights, biases, strict=True):
                force = matrix @ layer + bias[:, None]
                layer = np.tanh(force) if activation == "tanh" else np.maximum(force, 0)
            for _ in range(50):
                rates = np.array([state[1], force[0] / 2 - state[0] - state[1]])
                rates += np.array([rates[1], -rates[0] - rates[1]]) / 800
                state = state + rates / 400
                best = max(best, state[0].max())
        return best

    return system, x, highest


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("activation", ["relu", "tanh"])
def test_a_bound_just_inside_a_run_under_a_random_network_is_never_safe(activation, seed):
    system, x, highest = loop(np.random.default_rng(seed), [2, 12, 12, 1], activation)
    reached = highest(16)
    assert system.verify(dc.always(x <= 0.999 * reached), horizon=2, timeout=5) != "safe"
    assert system.verify(dc.always(x <= 1.1 * reached), horizon=2, timeout=60) == "safe"


def test_the_text_holds_a_network_once_however_long_the_horizon():
    system, x, _ = loop(np.random.default_rng(0), [2, 12, 12, 1], "tanh")
    short, long = (system.verify(dc.always(x <= 9), horizon=own).source for own in (1, 9))
    assert len(short) == len(long) < 200 * 40


def test_the_example_ends_with_an_audit_page(command, project, tmp_path):
    ran = command("python", project / "examples/neural_pendulum.py")
    assert ran.stdout.startswith("safe: "), ran.stderr
    assert "abs(angle) &lt;= 0.05" in (tmp_path / "pendulum.html").read_text()
    assert command("check-cert", "pendulum.cert", "--expect", "unsat", "--strict").returncode == 0


def test_two_threads_sweep_the_halves_of_a_start():
    x, u, push = dc.real("x"), dc.real("u"), dc.signal("push", -0.01, 0.01)
    # The start lies far across the kink, so one set is too coarse.
    law = dc.clip(4 * x, -1, 1)
    system = dc.System({x: u - x + push}, {x: (0.05, 3)}, 0.25, {u: law})
    asked = dc.always(abs(x - 1) <= 0.05, during=(8, 8))
    assert [system.verify(asked, timeout=60, threads=own) for own in (1, 2)] == ["safe"] * 2
