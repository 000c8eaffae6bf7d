* The food Engel curve under nonresponse, on a simulated survey.
* The true curve is -.081 x + .044 x^2 - .013 x^3, with x = lninc - 10.1.
sysuse share, clear

local household female age single hsize smallcity educ i.country
local equations income(lninc = `household' math fluency)                ///
    unit(particip = age female_iv age_iv educ_iv vignette delay i.country) ///
    item(itemresp = `household' math fluency age_iv probe proxy)

* The true average slope among the complete cases.
generate slope = -.081 + .088 * (lninc - 10.1) - .039 * (lninc - 10.1)^2
summarize slope

* Who answered, and the usual estimate: complete cases, income taken as given.
engel3step share `household', `equations' model(mcar) center(10.1) ///
    rates(country) reason(reason)

* Corrected for both kinds of nonresponse and for endogenous income.
engel3step share `household', `equations' center(10.1)
test lninc = -.081

* All five models, and their figure. Few starts keep the example quick.
engel3step share `household' [pw = wgt], `equations' center(10.1) compare ///
    imputed(share_i lninc_i) starts(4) plot(engel.png)
