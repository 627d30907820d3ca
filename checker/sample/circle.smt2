; The unit disc does not reach the line x + y = 1.5.
(declare-fun x () Real)
(declare-fun y () Real)
(assert (<= (+ (* x x) (* y y)) 1))
(assert (>= (+ x y) 1.5))
(check-sat)
