* Who takes part in a survey, and who then answers? On simulated data.
* The true errors are normal with correlation -.36, and the true ratio of
* single to probe is .4/.6.
sysuse share, clear

local item female single hsize smallcity probe i.country
local unit select(particip = age age_iv educ_iv delay i.country)

* A probit on the participants alone ignores how they were selected.
probit itemresp `item'

* Normal errors: Stata's heckprobit.
snp_select itemresp `item', `unit' gaussian normalize(delay probe)
test _b[norm_itemresp:single] = .4/.6

* Errors of unknown shape. Few starts keep the example quick; leave the
* default of 40 for results that you will report.
snp_select itemresp `item', `unit' order(2 2) starts(10) ///
    normalize(delay probe) margins plot(errors.png)
predict answers, pcond
summarize answers itemresp if particip
