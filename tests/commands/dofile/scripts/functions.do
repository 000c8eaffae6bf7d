* Every function, at values known from tables or from its definition.
assert abs(-2) == 2 & ceil(1.2) == 2 & floor(-1.2) == -2 & int(-1.7) == -1 & sign(-3) == -1 & sqrt(9) == 3
assert round(2.5) == 3 & round(17, 5) == 15 & round(.a) == .a & mod(-1, 4) == 3 & float(.1) != .1
assert reldif(exp(1), 2.718281828459045) < 1e-15 & ln(1) == 0 & log(0) == . & log10(1000) == 3
assert abs(sin(_pi / 6) - .5) < 1e-15 & cos(0) == 1 & reldif(3, 1) == 1 & logit(.5) == 0 & invlogit(0) == .5
assert reldif(tanh(1), (exp(2) - 1) / (exp(2) + 1)) < 1e-15 & reldif(atanh(.5), ln(3) / 2) < 1e-15 & atanh(1) == .
assert min(3, ., 2) == 2 & max(., 1) == 1 & cond(., 1, 2, 3) == 3 & missing(1, "") & mi(.z) & inlist(2, 1, 2)
assert inrange(1, ., 2) & !inrange(., 1, .) & inrange("b", "a", "c")
assert abs(normal(1.959964) - .975) < 1e-8 & abs(normalden(0) - .39894228) < 1e-8 & abs(invnormal(.95) - 1.6448536) < 1e-7
assert abs(ttail(10, 2.228139) - .025) < 1e-7 & abs(invttail(5, .05) - 2.015048) < 1e-6
assert abs(chi2tail(1, 3.841459) - .05) < 1e-7 & abs(invchi2(2, .95) - 5.991465) < 1e-6 & abs(Ftail(3, 10, 3.708265) - .05) < 1e-7
assert string(1.5) == "1.5" & strofreal(2, "%4.2f") == "2.00" & real("1e2") == 100 & real("x") == .
assert length("ab") == 2 & strlen("é") == 2 & substr("abcd", -2, 1) == "c" & strpos("abab", "b") == 2 & strrpos("abab", "b") == 4
assert subinstr("a-b-c", "-", "", 1) == "ab-c" & word("a b", 2) == "b" & wordcount("a b c") == 3
assert lower("A") + strlower("B") + upper("c") + strupper("d") + trim(" e ") + strtrim(" f") == "abCDef"
assert regexm("ab12", "([0-9]+)$") & regexs(1) == "12" & regexr("aXbX", "X", "-") == "a-bX"
assert mdy(1, 2, 1960) == 1 & date("31/12/1959", "DMY") == -1 & td(1jan2000) == 14610 & dow(0) == 5
assert year(14610) == 2000 & month(14641) == 2 & day(14641) == 1 & quarter(14701) == 2
assert ym(1961, 1) == 12 & yq(1961, 1) == 4 & mofd(31) == 1 & dofm(1) == 31 & qofd(91) == 1 & dofq(1) == 91

* The first draw of the default seed is the one in Stata's manual.
assert abs(runiform() - .3488717) < 1e-7
set seed 7
set obs 4000
generate double u = uniform()
generate z = rnormal(1, 2)
generate k = runiformint(1, 6)
generate s = sum(1)
summarize z
assert abs(r(mean) - 1) < .1 & abs(r(sd) - 2) < .1 & inrange(u, 0, 1) & inlist(k, 1, 2, 3, 4, 5, 6) & s == _n
assert c(N) == 4000 & c(seed) == 7 & c(pi) == _pi

matrix A = (1, 2 \ 3, 4)
matrix define B = inv(A) * A - I(2) + J(2, 2, 1) / 2
assert abs(B[1, 2] - .5) < 1e-14 & abs(B[2, 2] - .5) < 1e-14 & B[3, 1] == .
matrix C = -A' * 2, (5e-1 \ A[2, 1]^2)
assert rowsof(C) == 2 & colsof(C) == 3 & C[1, 2] == -6 & C[1, 3] == .5 & C[2, 3] == 9
matrix C[1, 2] = vecdiag(A)
assert C[1, 3] == 4
matrix rownames C = top bottom
matrix colnames C = a b c
matrix list C, format(%6.2f)
capture matrix D = A * C'
assert _rc == 503
capture matrix D = inv(J(2, 2, 1))
assert _rc == 504
matrix drop C
clear matrix
capture matrix list A
assert _rc == 111
