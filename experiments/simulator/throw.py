"""Stands in for a simulator: a ball thrown through air. Usage: throw.py SPEED ANGLE. Steep throws crash it."""

import json
import math
import sys

speed, angle = map(float, sys.argv[1:])
with open("ball.json") as file:
    ball = json.load(file)
if angle > 75:
    sys.exit("the solver diverged")

x, y, seconds = 0.0, 1.8, 0.0
vx, vy = speed * math.cos(math.radians(angle)), speed * math.sin(math.radians(angle))
while y > 0:
    drag = ball["drag"] * math.hypot(vx, vy) / ball["mass"]
    vx, vy = vx - drag * vx * 0.002, vy - (9.81 + drag * vy) * 0.002
    x, y, seconds = x + vx * 0.002, y + vy * 0.002, seconds + 0.002

print("landed")
print(0.5 * ball["mass"] * speed**2, x, seconds - 3)  # energy, distance, and at most 3 s in the air
