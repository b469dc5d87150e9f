BEGIN {
    if (0.512291527789 < 0.55) exit 1
    strength = "steel" == "steel" ? 3 : 1
    print "mass =", 0.512291527789 * (4 + strength) + 6
    print "life =", strength * 0.512291527789 * (8 + 6)
    print "stress =", 300 / 0.512291527789
    print "sag =", 1 / 0.512291527789
}
