* Who does not respond? The tables of Schechtman, Yitzhaki and Artsev (2005), on a simulated survey.
* True mean of the weight: 315 - 28 ln(income/11000) - 2 hsize - 35 (group 2) + 25 (group 3).
* nu = 1 is the ordinary Gini.
sysuse households, clear

* Table 6: mean income and inequality in each year, with and without the weights.
bysort year: gini income [pw=w], nu(3 2 1) compare

* Table 1: the weights by group. A large weight marks a kind of household that seldom answers.
keep if year == 2001
tabstat w, by(group) statistics(n mean max min sd)

* Tables 3 and 4: the weight on income, and on household size.
egregress w income, nu(3 2 1 -0.5)
egregress w hsize, nu(3 2 1 -0.5)

* Table 5: both, and the groups. Only the nu of income varies.
egregress w income hsize i.group, nu(income=3 2 1 -0.5)
test _b[nu3:income] = _b[nu1:income]

* The curvature goes when income enters in logarithms, as it does in truth.
generate lninc = ln(income)
egregress w lninc hsize i.group, nu(lninc=3 2 1)
