; A Lyapunov condition for the damped pendulum x' = v, v' = -sin x - v.
;
; The formula asks for a state, away from the rest point, at which the candidate
; V = x^2/2 + xv + v^2 + 2(1 - cos x) is not positive or does not fall. Unsat means there is none.
(set-logic QF_NRA)
(declare-fun x () Real [-2, 2])
(declare-fun v () Real [-2, 2])
(define-fun V () Real (+ (/ (^ x 2) 2) (* x v) (^ v 2) (* 2 (- 1 (cos x)))))
(define-fun dV_dx () Real (+ x v (* 2 (sin x))))
(define-fun dV_dv () Real (+ x (* 2 v)))
(define-fun dV_dt () Real (+ (* dV_dx v) (* dV_dv (- (- (sin x)) v))))

(assert (! (>= (+ (^ x 2) (^ v 2)) 0.01) :named away_from_rest))
(assert (! (or (<= V 0) (>= dV_dt 0)) :named violation))
(check-sat)
