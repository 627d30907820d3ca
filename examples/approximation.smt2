; Exists-forall: is some parabola within 0.008 of exp on all of [0, 1]?
; No: the best one, which Remez's algorithm finds, is off by 0.00876 at four points.
(declare-const a Real [-5, 5])
(declare-const b Real [-5, 5])
(declare-const c Real [-5, 5])
(assert (forall ((x Real [0, 1])) (<= -0.008 (- (exp x) a (* b x) (* c x x)) 0.008)))
(set-option :precision 0.0001)
(check-sat)
