"""The ways in which three bodies come apart into a bound pair and a particle.

Read `pairs` (the pair's states), `by_j` (those of definite j) and `channels` (with the third
particle) first. On those rest `thresholds` (the energies that allow a collision), `continua` (their
waves under complex scaling) and `arrangement` (their coupled equations).
"""
