title: Streptomycin for tuberculosis (Medical Research Council, 1948)
data: strep_tb.csv
outcome: radiologic_6m
label: chest X-ray grade at six months
order:
  - 1_Death
  - 2_Considerable_deterioration
  - 3_Moderate_deterioration
  - 4_No_change
  - 5_Moderate_improvement
  - 6_Considerable_improvement
better: higher
treatment: arm
treated: Streptomycin
covariates: [gender, baseline_condition, baseline_temp, baseline_esr, baseline_cavitation]
incomplete: keep
c: [0, 1, 2]
names:
  Streptomycin: streptomycin
  Control: bed rest alone
  1_Death: death
  2_Considerable_deterioration: considerable deterioration
  3_Moderate_deterioration: moderate deterioration
  4_No_change: no change
  5_Moderate_improvement: moderate improvement
  6_Considerable_improvement: considerable improvement
  baseline_condition: condition at entry
  baseline_temp: temperature at entry
  baseline_esr: sedimentation rate at entry
  baseline_cavitation: cavitation at entry
  1_Good: good
  2_Fair: fair
  3_Poor: poor
  1_98-98.9F: 98 to 98.9 F
  2_99-99.9F: 99 to 99.9 F
  3_100-100.9F: 100 to 100.9 F
  4_100F+: in the highest band
  2_11-20: 11 to 20
  3_21-50: 21 to 50
  4_51+: over 50
