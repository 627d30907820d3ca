; Data fitting: which parameters explain the measurements?
;
; Tea cools by T' = -rate (T - room). It is poured at 90 degrees and read every five minutes,
; to within 0.05. The readings were computed from rate = 0.1 and room = 20.
(set-logic QF_NRA_ODE)
(declare-fun rate () Real [0.01, 1])
(declare-fun room () Real [0, 40])
(declare-fun T () Real)
(declare-fun T0 () Real [0, 100])
(declare-fun T5 () Real [0, 100])
(declare-fun T10 () Real [0, 100])
(declare-fun T15 () Real [0, 100])
(declare-fun gap () Real [5, 5])
; `rate` and `room` have no equation, so they are constants that all three integrals share.
(define-ode flow_1 ((= d/dt[T] (* (- rate) (- T room)))))
(define-fun reads ((actual Real) (reading Real)) Bool (<= (abs (- actual reading)) 0.05))

(assert (= T0 90))
(assert (= [T5] (integral 0. gap [T0] flow_1)))
(assert (= [T10] (integral 0. gap [T5] flow_1)))
(assert (= [T15] (integral 0. gap [T10] flow_1)))
(assert (reads T5 62.46))
(assert (reads T10 45.75))
(assert (reads T15 35.62))
(check-sat)
