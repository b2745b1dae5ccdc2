title: Synthetic trial shaped like the Arnica study (invented runners)
data: synthetic_arnica.csv
outcome: soreness
label: synthetic soreness (mm)
better: lower
treatment: arm
treated: arnica
covariates: [age, sex, training_miles, race_miles, injured]
c: [0, 10, 2, 4, 6, 8, 12, 14, 16, 18, 20]
names: {arnica: Arnica, training_miles: miles run in training, race_miles: length of the race, injured: injury}
