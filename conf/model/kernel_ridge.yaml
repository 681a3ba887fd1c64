name: kernel_ridge
pieces: 4  # of a segment, whose scores are averaged
# Each fit tries every pair, and keeps the best by leaving out one training segment at a time.
gammas: [0.5, 1.5]
penalties: [0.003, 0.03]
