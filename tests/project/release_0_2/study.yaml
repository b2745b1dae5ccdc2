# Release 0.2's new keys, for a synthetic trial. The files in this folder are frozen: never make them again.
data: ../format_1/synthetic.csv
outcome: y
better: higher
treatment: treated
treated: 1
covariates: [x1, x2]
by: site
where: {visit: 1}
incomplete: keep
strata: site
correlation: 0.5
names: {1: new, treated=0: old}
