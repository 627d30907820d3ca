; An optimum over a flow: the highest peak of an epidemic, over a box of starts and rates.
; It is i + s − r·(1 + log(s/r)) with r = 0.1/b, which is largest at the top of all three ranges: 0.41594.
(declare-const s_0 Real [0.9, 0.99])
(declare-const i_0 Real [0.01, 0.02])
(declare-const b Real [0.3, 0.4])
(declare-const t Real [0, 100])
(declare-const s_t Real)
(declare-const i_t Real)
(define-ode epidemic ((= d/dt[s] (- (* b s i))) (= d/dt[i] (- (* b s i) (* 0.1 i)))))
(assert (= [s_t i_t] (integral 0 t [s_0 i_0] epidemic)))
(maximize i_t)
(check-sat)
