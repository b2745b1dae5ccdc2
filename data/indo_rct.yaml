title: Indomethacin against pancreatitis after ERCP
data: indo_rct.csv
outcome: outcome
label: pancreatitis
better: 0_no
treatment: rx
treated: 1_indomethacin
covariates: [age, risk, gender]
by: gender
