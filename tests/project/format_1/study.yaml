# Format 1, with every key. The files in this folder are frozen: never make them again.
data: synthetic.csv
title: A synthetic trial
outcome: y
label: score (points)
better: higher
treatment: treated
treated: 1
control: 0
covariates: [x1, x2]
c: [0, 1]
by: site
where: [visit=1]
model: latent
orientation: concordant
mean: x1 + x2
loading: x1
rho: 0.1
interval: wald
level: 0.9
replicates: 100
seed: 3
sheet:
encoding: utf-8
separator: ","
decimal: "."
missing: [-999]
header: 1
