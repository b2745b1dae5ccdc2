title: Periodontal therapy in pregnancy (the OPT trial)
data: opt.csv
outcome: V5.PD.avg
label: mean pocket depth (mm)
better: lower
treatment: Group
treated: T
covariates: [BL.PD.avg, Age, Clinic]
mean: bs(BL.PD.avg, df=4) + Age + Clinic
c: [0, 0.25, 0.5]
by: Clinic
names: {T: therapy during pregnancy, C: therapy after delivery}
