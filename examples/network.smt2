; A neural Lyapunov function for a damped pendulum: V = Σ cᵢ·hᵢ, fitted to a quadratic.
; Is there a state, away from the origin, at which V does not fall?
(set-logic QF_NRA)
(declare-const x Real [-1.5, 1.5])
(declare-const y Real [-1.5, 1.5])
(define-fun dx () Real y)
(define-fun dy () Real (- (- (sin x)) y))

; The rate of change of c·tanh(u·x + v·y + b) along the flow.
(define-fun rate ((c Real) (u Real) (v Real) (b Real)) Real
  (* c (- 1 (^ (tanh (+ (* u x) (* v y) b)) 2)) (+ (* u dx) (* v dy))))

(assert (>= (+ (* x x) (* y y)) 0.04))
(assert (<= 0 (+
  (rate 0.087 1.225 -1.533 0.155)
  (rate -5.125 0.251 -0.341 0.889)
  (rate 20.023 -0.272 -0.129 -0.164)
  (rate -1.186 -1.212 -0.139 -0.741)
  (rate 0.309 -0.519 1.994 0.467)
  (rate 14.891 0.135 -0.212 0.466)
  (rate 19.894 -0.169 -0.401 -0.172)
  (rate -1.811 -0.633 -0.234 -0.626)
  (rate -12.540 0.289 -0.143 0.183)
  (rate 3.804 0.575 -0.120 -1.995)
  (rate -1.908 0.015 0.927 0.552)
  (rate 0.937 0.327 -0.303 0.393)
  (rate -0.028 -0.110 0.324 -1.311)
  (rate -0.169 1.161 -0.162 0.049)
  (rate 0.036 -0.146 0.601 -0.771)
  (rate -13.576 -0.532 -0.175 0.606)
  (rate 7.710 0.530 0.348 -1.627)
  (rate 15.957 0.055 0.402 -0.732)
  (rate -0.246 -1.697 0.613 0.568)
  (rate -0.765 -0.576 -1.001 0.925)
  (rate -8.668 0.166 0.420 -1.726)
  (rate -9.641 -0.267 -0.646 -0.398)
  (rate 9.176 0.016 -0.032 0.262)
  (rate 0.295 0.843 0.448 -0.487))))
(check-sat)
