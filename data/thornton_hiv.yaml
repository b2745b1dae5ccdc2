title: A cash incentive to collect HIV test results in Malawi
data: thornton_hiv.csv
outcome: got
label: whether the result was collected
better: 1
treatment: any
treated: 1
covariates: [distvct]
