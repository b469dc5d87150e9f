BEGIN {
    if ({width} < 0.55) exit 1
    strength = "{metal}" == "steel" ? 3 : 1
    print "mass =", {width} * (4 + strength) + {ribs}
    print "life =", strength * {width} * (8 + {ribs})
    print "stress =", 300 / {width}
    print "sag =", 1 / {width}
}
