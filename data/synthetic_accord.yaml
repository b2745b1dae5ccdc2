title: Synthetic trial shaped like ACCORD Eye (invented patients)
data: synthetic_accord.csv
outcome: progression
label: synthetic progression of retinopathy
better: "no"
treatment: arm
treated: intensive
covariates: [other_treatment_1, other_treatment_2, other_treatment_3, other_treatment_4]
names:
  intensive: intensive control
  standard: standard control
  "no": no progression
  "yes": progression
  other_treatment_1: fenofibrate
  other_treatment_2: placebo for fenofibrate
  other_treatment_3: intensive pressure control
  other_treatment_4: standard pressure control
