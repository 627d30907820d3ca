; Parameter synthesis: choose a parameter so that the whole trajectory behaves.
;
; A door closes by x'' = -x - damping x' from x = 1. It may never swing past -0.05, and must be
; past 0 at time 4. The overshoot of a damped oscillator puts `damping` at 1.380 or more, and the
; deadline puts it at 1.571 or less.
(set-logic QF_NRA_ODE)
(declare-fun damping () Real [0, 4])
(declare-fun x () Real)
(declare-fun v () Real)
(declare-fun x_0 () Real [1, 1])
(declare-fun v_0 () Real [0, 0])
(declare-fun x_t () Real [-2, 2])
(declare-fun v_t () Real [-2, 2])
(declare-fun x_due () Real [-2, 2])
(declare-fun v_due () Real [-2, 2])
(declare-fun horizon () Real [10, 10])
(declare-fun deadline () Real [4, 4])
(define-ode flow_1 ((= d/dt[x] v) (= d/dt[v] (- (- x) (* damping v)))))

(assert (= [x_t v_t] (integral 0. horizon [x_0 v_0] flow_1)))
; Inside forall_t, the end variable x_t stands for the state at every instant.
(assert (forall_t 1 [0 horizon] (>= x_t -0.05)))
(assert (= [x_due v_due] (integral 0. deadline [x_0 v_0] flow_1)))
(assert (<= x_due 0))
(check-sat)
