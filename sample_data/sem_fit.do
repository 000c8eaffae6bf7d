* Skjerpen (2008), Statistics Norway Discussion Paper 532, Table 1:
* Engel elasticities and their delta-method standard errors.
*
* The survey is not public. The data below are the means and covariances that the
* paper's Tables C1-C3 imply (sample_data/designs/skjerpen.py computes them), and
* those are all that the elasticities and these standard errors depend on. The
* table's bootstrap columns need the households themselves, and are not reproduced.

sysuse skjerpen, clear

* The paper's standard errors divide by N-1.
sem_fit, goods(food clothing housing travel other) incomes(income earnings) ///
    demographics(children adults) waves(1 2) ssd nm1

* The paper prints its slopes to three decimals, which leaves up to 0.003 in an elasticity.
assert abs(_b[elasticity:food]     - 0.632) < 0.003
assert abs(_b[elasticity:clothing] - 1.143) < 0.003
assert abs(_b[elasticity:housing]  - 1.079) < 0.003
assert abs(_b[elasticity:travel]   - 1.098) < 0.003
assert abs(_b[elasticity:other]    - 1.381) < 0.003

assert abs(_se[elasticity:food]     - 0.048) < 0.0005
assert abs(_se[elasticity:clothing] - 0.107) < 0.0005
assert abs(_se[elasticity:housing]  - 0.068) < 0.0005
assert abs(_se[elasticity:travel]   - 0.073) < 0.0005
assert abs(_se[elasticity:other]    - 0.106) < 0.0005

* The three kinds of standard error side by side, on simulated households.
sysuse budgets, clear
sem_fit, goods(food clothing housing travel other) incomes(income earnings) ///
    demographics(children adults) id(hh) time(wave) vce(bootstrap, reps(1000))
