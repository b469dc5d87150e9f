BEGIN {
    if (0.538586419544 < 0.55) exit 1
    strength = "steel" == "steel" ? 3 : 1
    print "mass =", 0.538586419544 * (4 + strength) + 8
    print "life =", strength * 0.538586419544 * (8 + 8)
    print "stress =", 300 / 0.538586419544
    print "sag =", 1 / 0.538586419544
}
