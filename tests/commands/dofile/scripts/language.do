* Macros, loops, programs and checks. Each assert states what Stata documents.
version 18
set more off
set matsize 800
set maxvar 5000
set memory 1g
set linesize 120
set scheme s1mono
sleep 1
notes: nothing
ssc install estout

local a 1+2
local b = 1+2
global g2 two
local i 2
assert `a'*2 == 5 & `b'*2 == 6 & "${g`i'}" == "two" & "$g`i'" == "two" & "`none'$none" == ""
local ++i
local --i
assert `i++' == 2 & `++i' == 4 & `i--' == 4 & `i' == 3
global late "\$g2"
global g2 three
assert "$late" == "three"
local text `"a "b c" d"'
assert `: word count `text'' == 3 & "`: word 2 of `text''" == "b c" & "`: word 9 of a'" == ""
assert `: strlen local a' == 3 & "`: display %4.1f 2.25 "x"'" == " 2.2x"
local A c a b a
local B a d
assert "`: list uniq A'|`: list sort A'|`: list sizeof A'|`: list posof "b" in A'" == "c a b|a a b c|4|3"
assert "`: list A | B'|`: list A & B'|`: list A - B'|`: list B in A'" == "c a b a d|a|c b a|0"
assert "`: subinstr local A "a" "z"'|`: subinstr local A "a" "z", all word'" == "c z b a|c z b z"
macro drop g2 _B
assert "$g2`B'" == ""
tokenize `"x "y z" w"'
macro shift
assert "`1'|`2'|`3'" == "y z|w|"
tokenize "a,b", parse(",")
assert "`1'`2'|`3'" == "a,|b"

local seen
foreach x in a "b c" {
    local seen `seen'<`x'>
}
global list p q
local list r
foreach x of global list {
    foreach y of local list {
        local seen `seen'`x'`y'
    }
}
foreach x of newlist v1-v2 {
    local seen `seen'`x'
}
foreach x of numlist 1(.5)2 {
    local seen `seen'/`x'
}
assert "`seen'" == "<a><b c>prqrv1v2/1/1.5/2" & "`x'" == ""
local seen
forvalues k = 10(-3)1 {
    if `k' == 7 continue
    local seen `seen' `k'
}
forvalues k = 0 .1 to .3 {
    local seen `seen' `k'
}
assert "`seen'" == "10 4 1 0 .1 .2 .3"
local k 0
while `k' < 10 {
    local ++k
    if `k' < 3 {
        continue
    }
    else if `k' == 3 {
        local hit `k'
    } else {
        continue, break
    }
}
assert `k' == 4 & `hit' == 3
if 1 local which first
else if 1 local which second
else local which third
assert "`which'" == "first"

set obs 4
generate x = _n
generate str3 name = "n" + string(_n)
label variable x "An x"
label define size 1 "small"
label values x size
assert "`: type x' `: format x' `: variable label x' `: value label x' `: label size 1' `: label (x) 2'" == "float %9.0g An x size small 2"
unab both : _all
foreach v of varlist x-name {
    local both `both' `v'
}
assert "`both'" == "x name x name"
levelsof name if x < 3, local(names)
assert `"`names'"' == `"`"n1"' `"n2"'"'
levelsof name in 1/2, clean separate(,) missing
assert "`r(levels)'" == "n1,n2"

program define scaled, rclass
    syntax varname(numeric) [if] [in], By(real) [Times(integer 1) Name(string) With(varlist) noSHOW Half]
    tempvar y
    tempname s
    generate `y' = `varlist' * `by' * `times' `if' `in'
    summarize `y', meanonly
    scalar `s' = r(sum)
    return scalar sum = `s' / (1 + ("`half'" != ""))
    return local told `name'|`with'|`show'
end
scaled x if x > 2, b(2) t(3) n("a b") w(na) noshow h
assert r(sum) == 21 & "`r(told)'" == "a b|name|noshow" & c(k) == 2
return list
capture scaled x
assert _rc == 198
capture scaled name, by(1)
assert _rc == 109
capture scaled x x, by(1)
assert _rc == 103
program leave
    args code
    preserve
    drop in 1
    exit `code'
    error 1
end
leave
capture leave 7
assert _rc == 7 & _N == 4
capture error 5
assert _rc == 5
program drop leave
capture leave
assert _rc == 199

scalar define s = 5
scalar l = "text"
scalar list
assert s == 5 & l == "text", fast
scalar drop _all
capture noisily display s
assert _rc == 111
quietly {
    noisily display as text "a" _col(5) %5.2f 1/3 _skip(2) _dup(2) "ab" _n "b" _c
}

confirm variable na
confirm numeric variable x, exact
confirm string variable name, exact
confirm new variable z
confirm number 1e3
confirm integer number 3
capture confirm variable na, exact
assert _rc == 111
capture confirm integer number 3.5
assert _rc == 7
set varabbrev off
capture display na
assert _rc == 111
set varabbrev on

mkdir inner
cd inner
pwd
confirm new file part.do
file open out using part.do, write text replace
file write out "global got \`1'" _n
file close out
file open out using part.do, write append
file write out "local shared " %3.1f (1/2) _n
file close out
confirm file part.do
do part 12
assert $got == 12 & "`shared'" == ""
run part 13
include part.do
assert `shared' == .5
erase part.do
cd ..
log using out, text replace name(a)
help summarize
log close a
log using out, append
log close
confirm file out.log
exit, clear STATA
error 1
