; Boundary value problem: conditions at both ends.
;
; A chain hangs by y'' = sqrt(1 + y'^2) between two hooks at height 2, two units apart.
; The solution is a catenary, which leaves the first hook with slope -sinh(1) = -1.17520.
(set-logic QF_NRA_ODE)
(declare-fun y () Real)
(declare-fun slope () Real)
(declare-fun y_0 () Real [0, 5])
(declare-fun y_t () Real [0, 5])
(declare-fun slope_0 () Real [-5, 5])
(declare-fun slope_t () Real [-5, 5])
(declare-fun span () Real [0, 5])
(define-ode flow_1 ((= d/dt[y] slope) (= d/dt[slope] (sqrt (+ 1 (^ slope 2))))))

(assert (= [y_t slope_t] (integral 0. span [y_0 slope_0] flow_1)))
(assert (= span 2))
(assert (= y_0 2))
(assert (= y_t 2))
(check-sat)
