title: Are people less hostile to bugs that are neither frightening nor disgusting?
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
names: {LDLF: mild bugs, HDHF: repellent bugs}
