; Generalised initial value problem: where is the solution at a given time?
;
; A population grows by x' = x(1 - x) from a start known only to lie in [0.1, 0.2].
; Can it be 0.6 at time 2? Yes, from 3 / (3 + 2e^2) = 0.16875.
(set-logic QF_NRA_ODE)
(declare-fun x () Real)
(declare-fun x_0 () Real [0.1, 0.2])
(declare-fun x_t () Real [0, 1])
(declare-fun time () Real [0, 5])
(define-ode flow_1 ((= d/dt[x] (* x (- 1 x)))))

(assert (= [x_t] (integral 0. time [x_0] flow_1)))
(assert (= time 2))
(assert (= x_t 0.6))
(check-sat)
