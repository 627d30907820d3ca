"""Trains a small controller for an upright pendulum, saves it as ONNX, and proves the loop safe.

It needs `deltacert[onnx]`, and writes `pendulum.onnx`, `pendulum.cert` and `pendulum.html`.
"""

import deltacert as dc
import numpy as np
import onnx
from onnx import helper, numpy_helper

# A hidden layer with random weights, and an output layer that is fitted to a classical law.
random = np.random.default_rng(0)
hidden, bias = random.normal(size=(2, 24)) / 2, random.normal(size=24) / 2
states = random.uniform(-1.5, 1.5, (2000, 2))
torques = -2 * np.sin(states[:, :1]) - 3 * states[:, :1] - 3 * states[:, 1:]
features = np.tanh(states @ hidden + bias)
output = np.linalg.solve(features.T @ features + 0.01 * np.eye(24), features.T @ torques)

weights = {"hidden": hidden, "bias": bias, "output": output}
graph = helper.make_graph(
    [
        helper.make_node("Gemm", ["state", "hidden", "bias"], ["sums"]),
        helper.make_node("Tanh", ["sums"], ["features"]),
        helper.make_node("MatMul", ["features", "output"], ["torque"]),
    ],
    "controller",
    [helper.make_tensor_value_info("state", onnx.TensorProto.FLOAT, [1, 2])],
    [helper.make_tensor_value_info("torque", onnx.TensorProto.FLOAT, [1, 1])],
    [numpy_helper.from_array(own.astype(np.float32), name) for name, own in weights.items()],
)
onnx.save(helper.make_model(graph), "pendulum.onnx")

angle, speed, torque = dc.real("angle"), dc.real("speed"), dc.real("torque")
wind, noise = dc.signal("wind", -0.05, 0.05), dc.signal("noise", -0.005, 0.005)
(law,) = dc.onnx("pendulum.onnx", [angle + noise, speed])
pendulum = dc.System(
    flow={angle: speed, speed: 2 * dc.sin(angle) + torque + wind},
    start={angle: (0.5, 0.6), speed: (-0.1, 0.1)},
    period=0.05,
    control={torque: dc.clip(law, -4, 4)},
)
upright = dc.always(abs(angle) <= 0.05, during=(4, 6))
answer = pendulum.verify(dc.always(abs(angle) <= 0.7), upright, horizon=6, timeout=120)
print(answer)
answer.save("pendulum.cert")
answer.report("pendulum.html")
