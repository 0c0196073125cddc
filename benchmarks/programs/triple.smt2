(declare-const a (_ BitVec 16))
(declare-const b (_ BitVec 16))
(assert (and (bvult #x0001 a) (bvult a b) (bvult b #x0100) (= (bvmul a b) #x6a3d)))
(check-sat)
