; Bounded model checking: a thermostat, unrolled by hand for one switch.
;
; The room starts at 20 degrees with the heater on or off. The heater stops at 22 and starts at 18.
; Can the room be at 19 and cooling after one switch? Yes: heat for 10 ln(10/8) = 2.23144, then
; cool for 10 ln(12/9) = 2.87682. `deltacert reach` writes such formulas from a .drh model.
(set-logic QF_NRA_ODE)
(declare-fun x () Real)
(declare-fun on_0 () Bool)
(declare-fun on_1 () Bool)
(declare-fun x_0_0 () Real [0, 40])
(declare-fun x_0_t () Real [0, 40])
(declare-fun x_1_0 () Real [0, 40])
(declare-fun x_1_t () Real [0, 40])
(declare-fun time_0 () Real [0, 10])
(declare-fun time_1 () Real [0, 10])
(define-ode flow_1 ((= d/dt[x] (* 0.1 (- 30 x)))))  ; heating
(define-ode flow_2 ((= d/dt[x] (* 0.1 (- 10 x)))))  ; cooling

(assert (= x_0_0 20))
(assert (or
  (and on_0       (= [x_0_t] (integral 0. time_0 [x_0_0] flow_1)) (= x_0_t 22) (not on_1))
  (and (not on_0) (= [x_0_t] (integral 0. time_0 [x_0_0] flow_2)) (= x_0_t 18) on_1)))
(assert (= x_1_0 x_0_t))
(assert (or
  (and on_1       (= [x_1_t] (integral 0. time_1 [x_1_0] flow_1)) (forall_t 1 [0 time_1] (<= x_1_t 22)))
  (and (not on_1) (= [x_1_t] (integral 0. time_1 [x_1_0] flow_2)) (forall_t 2 [0 time_1] (>= x_1_t 18)))))
(assert (and (not on_1) (= x_1_t 19)))
(check-sat)
