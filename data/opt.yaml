title: Periodontal therapy in pregnancy (the OPT trial)
data: opt.csv
outcome: V5.PD.avg
label: mean pocket depth (mm)
better: lower
treatment: Group
treated: T
covariates: [BL.PD.avg, Age, Clinic]
c: [0, 0.25, 0.5]
by: Clinic
names:
  T: therapy during pregnancy
  C: therapy after delivery
  BL.PD.avg: baseline pocket depth
  Age: age
  Clinic: clinic
  KY: Kentucky
  MN: Minnesota
  MS: Mississippi
  NY: New York
