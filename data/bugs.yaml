title: Are people less hostile to harmless-looking bugs?
data: bugs.csv
design: crossover
outcome: desire
label: desire to kill the bug, from 0 to 10 (points)
better: lower
treatment: condition
treated: LDLF
control: HDHF
person: subject
c: [0, 2]
names: {LDLF: mild bugs, HDHF: frightening and disgusting bugs}
