* The housing share of owners and renters, on a simulated panel, in the order of
* Tables 2 to 5 of Charlier, Melenberg and van Soest (1997).
* True coefficients of lexp and l2exp: -2.312 and .130 (owners), -1.545 and .085 (renters).
sysuse housing, clear
xtset hh year

local model share age age2 lexp l2exp ib1989.year
local select select(own = age age2 linc l2inc nch educ ib1989.year) switching
local iv endog(lexp l2exp) instruments(linc l2inc)

* Table 2: selection without fixed effects, on the wave of 1987.
kyriazidou `model', `select' method(newey) degree(6 4) paper
kyriazidou `model', `select' method(newey) degree(6 5) paper `iv'

* Table 3: fixed effects without selection.
kyriazidou `model', `select' method(fe) paper
kyriazidou `model', `select' method(fe) paper `iv'

* Table 4: both, by the paper's procedure.
kyriazidou `model', `select' paper
kyriazidou `model', `select' paper `iv'

* Table 5 and Figure 3, with the default estimator and standard errors:
* all six fits, their elasticities, and the Hausman tests.
kyriazidou `model', `select' `iv' compare elasticity(lexp) plot(housing.png)

* Do the two regimes differ in their response to total expenditure?
test ([share_1]lexp = [share_0]lexp) ([share_1]l2exp = [share_0]l2exp)
