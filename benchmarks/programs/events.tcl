after 20 {set done [lsort -integer {3 1 2}]}
vwait done
puts $done
