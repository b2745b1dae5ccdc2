title: Synthetic trial that randomized clinics (invented patients)
data: synthetic_clinics.csv
outcome: pressure
label: synthetic systolic pressure (mmHg)
better: lower
treatment: arm
treated: coaching
cluster: clinic
strata: [setting]
covariates: [baseline_pressure, age, bmi]
incomplete: keep
c: [5, 0, 10]
names:
  coaching: coaching by a nurse
  usual_care: usual care
  baseline_pressure: baseline pressure
  bmi: body mass index
