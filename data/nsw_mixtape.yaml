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
names:
  treat=1: job training
  treat=0: no training
  nodegree=1: no high school degree
  nodegree=0: high school degree
  nodegree: lack of a degree
  educ: years of schooling
  re74: earnings in 1974
  re75: earnings in 1975
