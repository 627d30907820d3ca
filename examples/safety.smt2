; A safety proof over a whole box of start states.
;
; The van der Pol oscillator starts anywhere in [1.25, 1.55] x [2.35, 2.45], as in the ARCH-COMP
; benchmark. The formula asks for a run that reaches y = 2.75 within 7 time units, about one
; revolution, so unsat means safe. The margin is small: some runs pass y = 2.67.
(set-logic QF_NRA_ODE)
(declare-fun x () Real)
(declare-fun y () Real)
(declare-fun x_0 () Real [1.25, 1.55])
(declare-fun y_0 () Real [2.35, 2.45])
(declare-fun x_t () Real)
(declare-fun y_t () Real)
(declare-fun time () Real [0, 7])
(define-ode flow_1 ((= d/dt[x] y) (= d/dt[y] (- (* (- 1 (* x x)) y) x))))

(assert (= [x_t y_t] (integral 0. time [x_0 y_0] flow_1)))
(assert (>= y_t 2.75))
(check-sat)
