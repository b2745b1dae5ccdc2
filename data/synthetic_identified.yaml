title: Synthetic trial drawn from the paper's model (invented patients)
data: synthetic_identified.csv
outcome: mobility
label: synthetic mobility score (points)
better: higher
treatment: arm
treated: exercise
covariates: [baseline_mobility, age, sex]
c: [0, 5, 10]
by: sex
names:
  exercise: the exercise programme
  usual_care: usual care
  baseline_mobility: baseline mobility
