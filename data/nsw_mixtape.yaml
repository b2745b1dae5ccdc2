title: Job training and earnings (National Supported Work)
data: nsw_mixtape.csv
outcome: re78
label: earnings in 1978 (dollars)
better: higher
treatment: treat
treated: 1
covariates: [age, educ, re74, re75, nodegree]
c: [0, 1000, 5000]
by: nodegree
