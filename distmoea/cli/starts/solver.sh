#!/bin/sh
# It stands in for your solver: a steel cantilever of 300 mm with 1,000 N at its tip.
awk '{ given[$1] = $2 } END {
    w = given["width"]; h = given["height"]
    print "mass =", 7.85e-6 * 300 * w * h, "kg"
    print "position deflection bending"
    for (x = 0; x <= 300; x += 60) print x, -2000 * x * x * (900 - x) / (210e3 * w * h ^ 3), 6000 * (300 - x) / (w * h * h)
}' "$1"
