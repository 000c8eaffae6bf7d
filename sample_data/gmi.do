* Grip strength when income and net worth are imputed, after Dardanoni, De Luca, Modica and Peracchi (2011).
* The data are simulated: the true slopes of income and networth are .5 and .25.
* The covariates are already centred, which matters for selection and averaging.
sysuse grip, clear
mi describe

local model   "maxgrip age weight height i.sex"
local roles   "imputed(income networth) missing(M_income M_networth)"
local first   "(_mi_miss == 0 | _mi_m == 1)"

* One imputation: the patterns, and then the two extremes.
gmi `model' if `first', `roles'
gmi `model' if `first', `roles' cc
gmi `model' if `first', `roles' naive

* In between: select the auxiliary regressors, or average over them.
gmi `model' if `first', `roles' vs best bic
matrix list e(b_aux)
gmi `model' if `first', `roles' bma
gmi `model' if `first', `roles' wals q(.5) vce(bootstrap, reps(200))

* All five imputations. The indicators then come from the unimputed data.
mi estimate: gmi `model', imputed(income networth) wals q(.5)
test income networth

* The layout of the paper's Tables 2 and 3.
bysort sex: mi estimate: gmi maxgrip age weight height, imputed(income networth) compare best aic q(.5)
