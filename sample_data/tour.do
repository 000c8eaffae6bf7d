* A tour of the six estimators. All the data but Engel's are simulated;
* econcli samples NAME gives their true values.

* 1. eg-regress: is the Engel curve of 1857 straight? Large nu weighs the poor.
sysuse engel, clear
summarize
eg_regress foodexp income, nu(3 1 -.5)

* 2. gmi: regression when two covariates are imputed, pooled over five imputations.
sysuse grip, clear
mi estimate: gmi maxgrip age weight height i.sex, imputed(income networth) wals

* 3. snp-select: who answers a question, given who takes part, without assuming normal errors.
sysuse share, clear
snp_select itemresp female single probe, select(particip = age delay i.country) order(2 2) starts(6)

* 4. engel3step: the food Engel curve, corrected for both kinds of nonresponse.
local household female age single hsize smallcity educ i.country
engel3step share `household', income(lninc = `household' math fluency) center(10.1) ///
    unit(particip = age female_iv age_iv educ_iv vignette delay i.country)          ///
    item(itemresp = `household' math fluency age_iv probe proxy)

* 5. sem-fit: Engel elasticities when total expenditure is measured with error.
sysuse budgets, clear
sem_fit, goods(food clothing housing travel other) incomes(income earnings) ///
    demographics(children adults) vce(bootstrap, reps(500))

* 6. kyriazidou: the housing share of owners and renters, with fixed effects and selection.
sysuse housing, clear
kyriazidou share age age2 lexp l2exp i.year, select(own = age age2 linc l2inc nch i.year) ///
    switching endog(lexp l2exp) instruments(linc l2inc)
