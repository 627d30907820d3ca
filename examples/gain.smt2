; Robust synthesis: one pair of gains for every start.
; A pendulum is released near one radian. After three seconds it must be within 0.05 of rest, and
; on the way it must never swing back faster than 1 radian a second. k = 2.2 and d = 2.5 will do.
(declare-const k Real [0, 10])
(declare-const d Real [0, 5])
(define-ode pendulum ((= d/dt[x] v) (= d/dt[v] (- 0 (* k (sin x)) (* d v)))))
(assert (forall ((x_0 Real [0.9, 1.1]) (v_0 Real [-0.1, 0.1]) (x_t Real) (v_t Real))
  (=> (= [x_t v_t] (integral 0 3 [x_0 v_0] pendulum))
      (and (<= -0.05 x_t 0.05) (forall_t pendulum [0 3] (>= v_t -1))))))
(check-sat)
