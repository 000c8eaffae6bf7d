"""Macros, scalars and temporary names; and `display`."""

from __future__ import annotations

import re

from econcli.data.formats import number
from econcli.data.varlist import NAME, expand, one_variable
from econcli.errors import DataError, UsageError

from ...terminal import say
from .. import grammar
from ..displaying import displayed
from ..interpreter import set_positional
from ..macro_functions import macro_function
from ..macros import as_macro, check_length, increment
from ..registry import Command, statement
from ..session import Session


def definition(s: Session, text: str) -> tuple[str, str]:
    """The name and contents in `NAME TEXT`, `NAME = EXP` or `NAME : FUNCTION`."""
    found = re.fullmatch(r'(\w{1,32})(?![^\s=:"`])\s*(.*?)\s*', text, re.DOTALL)
    if not found:
        raise UsageError(f'"{text.partition(" ")[0][:40]}" is not a name for a macro')
    name, rest = found.groups()
    if rest.startswith(("=", ":")):
        value = as_macro(s.value(rest[1:])) if rest[0] == "=" else macro_function(s, rest[1:])
    else:  # as in Stata, `"a" "b"` loses its first and last quote
        quoted = re.fullmatch(r'''`"(.*)"'|"(.*)"''', rest, re.DOTALL)
        value = quoted[1] or quoted[2] or "" if quoted else rest
    check_length(len(value))
    return name, value


def assignment(s: Session, text: str) -> tuple[str, float | str]:
    found = re.fullmatch(rf"({NAME})\s*=(.*)", text, re.DOTALL)
    if not found:
        raise UsageError("write NAME = EXPRESSION")
    if isinstance(value := s.value(found[2]), str):
        check_length(len(value))
    return found[1], value


@statement("loc:al", "NAME TEXT | NAME = EXP | NAME : FUNCTION | ++NAME | --NAME", "raw")
@statement("gl:obal", "NAME TEXT | NAME = EXP | NAME : FUNCTION", "raw")
def define(s: Session, c: Command) -> None:
    if c.name == "local" and (step := re.fullmatch(r"(\+\+|--)(\w+)", c.text)):
        increment(s, step[2], step[1])
    else:
        name, value = definition(s, c.text)
        (s.frame.locals if c.name == "local" else s.globals)[name] = value


@statement("ma:cro drop", "NAMES | _all")
def macro_drop(s: Session, c: Command) -> None:
    for word in c.main.split():
        local = word.startswith("_") and word != "_all"
        macros, name = (s.frame.locals, word[1:]) if local else (s.globals, word)
        macros.setdefault(name, "")
        grammar.drop_named(macros, name, "macro")


@statement("ma:cro s:hift", "[N]")
def macro_shift(s: Session, c: Command) -> None:
    count = sum(name.isdigit() and name != "0" for name in s.frame.locals)
    first = s.whole(c.main or "1", "a shift") + 1
    set_positional(s.frame, [s.frame.locals.get(str(i), "") for i in range(first, count + 1)])


@statement("token:ize", 'TEXT [, parse("CHARACTERS")]', "raw")
def tokenize(s: Session, c: Command) -> None:
    text, options = grammar.split_at(c.text, ",")
    marks, text = grammar.options(options or "", "parse()").get("parse", " "), grammar.unquoted(text)
    if not marks.strip():
        return set_positional(s.frame, grammar.words(text))
    tokens = re.findall(rf'"[^"]*"|[{re.escape(marks)}]|[^{re.escape(marks)}]+', text)
    set_positional(s.frame, [grammar.unquoted(token) for token in tokens if token.strip()])


@statement("unab", "NAME : VARLIST")
def unab(s: Session, c: Command) -> None:
    name, varlist = grammar.split_at(c.main, ":")
    if varlist is None or not re.fullmatch(r"\w+", name):
        raise UsageError("write unab NAME : VARLIST")
    s.frame.locals[name] = " ".join(expand(s.data, varlist))


@statement("levelsof", "VAR", "if in", "local() clean missing separate()")
def levelsof(s: Session, c: Command) -> None:
    name = one_variable(s.data, c.main)
    data = s.data.only([name]).take(c.selected & (~s.data[name].is_missing | ("missing" in c)))
    values = data[name].values[data.groups([name])[1]].tolist()
    quoted = data[name].is_text and "clean" not in c
    levels = c.options.get("separate", " ").join(f'`"{v}"\'' if quoted else as_macro(v) for v in values)
    check_length(len(levels))
    s.frame.locals |= {c.options["local"]: levels} if "local" in c else {}
    s.r = {"N": float(data.n), "r": float(len(values)), "levels": levels}
    s.out.say(levels)


@statement("tempvar", "NAMES")
@statement("tempname", "NAMES")
@statement("tempfile", "NAMES")
def temporary(s: Session, c: Command) -> None:
    for name in c.main.split():
        while (made := f"__{s.temporaries:06}") in s.data.columns:
            s.temporaries += 1
        s.temporaries += 1
        s.frame.locals[name] = s.files.temporary(f"{made}.tmp") if c.name == "tempfile" else made
        s.frame.temporary.append(s.frame.locals[name])


@statement("sca:lar de:fine|sca:lar", "NAME = EXP", "raw")
def scalar(s: Session, c: Command) -> None:
    name, value = assignment(s, c.text)
    s.scalars[name] = value
    s.matrices.pop(name, None)


@statement("sca:lar l:ist|sca:lar di:r", "[NAMES]", "raw")
def scalar_list(s: Session, c: Command) -> None:
    for name in reversed(s.scalars) if c.text.strip() in ("", "_all") else c.text.split():
        if (value := s.scalars.get(name)) is None:
            raise DataError(f"scalar {name} not found", 111)
        s.out.say(f"{name:>10} = {value if isinstance(value, str) else number(value, '%10.0g'):>10}")


@statement("sca:lar drop", "NAMES | _all")
def scalar_drop(s: Session, c: Command) -> None:
    grammar.drop_named(s.scalars, c.main, "scalar")


@statement("di:splay", 'ITEMS: "text" EXP %fmt as STYLE _n _col(#) _skip(#) _dup(#) _c', "raw")
def display(s: Session, c: Command) -> None:
    text = displayed(s, c.text, screen=True)
    if (s.out.quiet or not s.out.screen) and re.match(r"as\s+err|in\s+r", c.text):
        say(text.removesuffix("\n"), "error")
    s.out.write(text)
