title: Indomethacin against pancreatitis after ERCP
data: indo_rct.csv
outcome: outcome
label: pancreatitis
better: 0_no
treatment: rx
treated: 1_indomethacin
covariates: [age, risk, gender]
by: gender
names:
  1_indomethacin: indomethacin
  0_placebo: placebo
  0_no: no pancreatitis
  1_yes: pancreatitis
  1_female: women
  2_male: men
  risk: risk score
