title: A cash incentive to collect HIV test results in Malawi
data: thornton_hiv.csv
outcome: got
label: whether the result was collected
better: 1
treatment: any
treated: 1
covariates: [distvct]
names:
  any=1: an incentive
  any=0: no incentive
  got=1: result collected
  got=0: result not collected
  distvct: distance to the results centre
