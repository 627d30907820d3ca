; Differential-algebraic equation: an algebraic constraint that holds at every instant.
;
; A bead runs on the unit circle: x' = -y with x^2 + y^2 = 1. Differentiating the constraint gives
; y' = x, and forall_t imposes the constraint itself. From x = 0.6 the consistent start is y = 0.8,
; and the bead is at the top after asin(0.6) = 0.64350.
(set-logic QF_NRA_ODE)
(declare-fun x () Real)
(declare-fun y () Real)
(declare-fun x_0 () Real [0.6, 0.6])
(declare-fun y_0 () Real [0, 2])
(declare-fun x_t () Real [-2, 2])
(declare-fun y_t () Real [-2, 2])
(declare-fun time () Real [0, 3])
(define-ode flow_1 ((= d/dt[x] (- y)) (= d/dt[y] x)))

(assert (= [x_t y_t] (integral 0. time [x_0 y_0] flow_1)))
(assert (forall_t 1 [0 time] (= (+ (^ x_t 2) (^ y_t 2)) 1)))
(assert (= x_t 0))
(check-sat)
