title: A synthetic crossover of a painkiller, with replicates
data: synthetic_crossover.csv
design: crossover
outcome: pain
label: pain from 0 to 100 (points)
better: lower
treatment: drug
treated: drug
person: id
period: period
c: [0, 5, 10]
names: {drug=drug: the drug}
