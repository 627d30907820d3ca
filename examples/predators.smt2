; Predators and prey go round for ever. Can the prey ever double?
; The time has no upper bound. The solver finds the conserved quantity by itself.
(declare-const prey_0 Real [1, 1.2])
(declare-const hunters_0 Real [0.5, 0.6])
(declare-const prey_t Real)
(declare-const hunters_t Real)
(declare-const time Real)
(define-ode flow_1 ((= d/dt[prey] (* prey (- 1 hunters)))
                    (= d/dt[hunters] (* hunters (- prey 1)))))
(assert (= [prey_t hunters_t] (integral 0 time [prey_0 hunters_0] flow_1)))
(assert (>= prey_t 2))
(check-sat)
