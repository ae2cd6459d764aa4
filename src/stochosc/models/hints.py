"""Why an expression is refused: the real cause, and never a name that means something else."""

import re
from collections.abc import Collection, Sequence

from stochosc.models.functions import BUILT_IN, built_in, without_library
from stochosc.models.spelling import is_number, is_word, resolve, spell_out, suggest_symbol

TIME = (
    "the equations cannot depend on time, since the theory is of a stationary process. For a "
    "weak force use the analysis 'response'; for a strong one add its phase as a periodic "
    "variable with some noise."
)
DELAY = (
    "the equations cannot have a delay: the present state must fix the future. Approximate it "
    "by a chain of variables, each of which relaxes to the one before."
)
NOISE = (
    "the noise is not written as a symbol. Take the term out of the drift, and move its factor "
    "alone under 'noise', as in noise: {x: \"sqrt(2*D)\"}."
)
COMPLEX = (
    "variables are real, and there are no complex numbers. Split a complex variable into two, "
    "its real and imaginary parts."
)
DEFINE = (
    "For the drift and the noise, define your own under 'definitions', as in "
    '"hill(x, K, n)": "x^n/(K^n + x^n)"; elsewhere write it out.'
)
_BRANCH = "there is no 'if'; write where(condition, a, b)."
_INDEX = "there are no arrays; give each variable and parameter a name of its own."
_UNITS = "there are no units; give plain numbers in units that fit together."
_LAMBDA = f"a function's arguments go in its key. {DEFINE}"
_LATEX = "this is LaTeX; write x^3 for x^{3}, a/b for \\frac{a}{b} and sin(x) for \\sin x."

_TIME_NAMES = ("t", "time")
_NOISE_NAME = re.compile(r"([xX]i|d[WB]t?|dw|white_?noise|noise|wiener|randn?)(_\w+|\d+|[xyzv])?")
_MAYBE_NOISE_NAME = re.compile(r"(eta|zeta|W|gauss)(_\w+|\d+)?")
_UNIT_NAME = re.compile(r"[munpk](V|A|S|F|s|M)|[kM]?(Hz|ohm)|m?(volt|second|amp)|siemens|farad")
_RANDOM_FUNCTIONS = "rand randn normal normrnd gauss white_noise WienerProcess".split()
_COMPLEX_FUNCTIONS = "complex conj conjugate real imag re im angle arg".split()
_SPELT_OUT = {"sine": "sin", "cosine": "cos", "tangent": "tan", "heavyside": "heaviside"}
_BY_SIGN = {
    **dict.fromkeys("{}\\$", _LATEX),
    **dict.fromkeys("[]", "use round brackets."),
    "?": _BRANCH,
    ":": f"leave out the ':' and what follows it: {_UNITS}",
    "=": "give the right-hand side alone; to compare, write ==.",
    ";": "give one expression for each key; name its parts under 'definitions'.",
    "'": "a derivative can only be a key of 'drift'; give each one a variable of its own.",
    "%": "write mod(a, b) for a remainder, and leave comments out.",
    "#": "put a comment after the closing quote.",
    "|": "write abs(x) for |x|.",
    "√": "write sqrt(x).",
    "@": _LAMBDA,
    **dict.fromkeys("~!", "to negate a condition, reverse its comparison."),
}


def unknown_symbol(
    unknown: Sequence[str], known: Collection[str], functions: Collection[str]
) -> str:
    """Time and noise come first, since a value for the others would not mend the equation."""
    for symbol in unknown:
        if (plain := spell_out(symbol)) == "t" or plain.lower() == "time":
            return f"unknown symbol '{symbol}': {TIME}"
        if _NOISE_NAME.fullmatch(plain):
            return f"unknown symbol '{symbol}': {NOISE}"
    symbol = unknown[0]
    start, plain = f"unknown symbol '{symbol}'", spell_out(symbol)
    if symbol in functions or (built_in(symbol) and symbol != without_library(symbol)):
        return f"'{symbol}' is a function; give its arguments, as in {symbol}(x)."
    if plain == "dt":
        return f"{start}: give the drift and the noise without dt and dW."
    if key := next((k for k in (f"d{symbol}dt", f"d{symbol}", f"{symbol}dot") if k in known), None):
        guess = f"If '{key}' is its derivative, write that key as {symbol} or d{symbol}/dt."
    elif plain in ("i", "j", "I", "im"):
        guess = f"If it is the imaginary unit: {COMPLEX}"
    elif _MAYBE_NOISE_NAME.fullmatch(plain):
        guess = f"If it is white noise: {NOISE}"
    elif _UNIT_NAME.fullmatch(plain):
        guess = f"If it is a unit: {_UNITS}"
    elif plain in ("e", "E"):
        guess = "For Euler's number write exp(1), and exp(x) for its powers."
    elif built_in(symbol):
        guess = f"The function needs its arguments in brackets, as in {symbol}(x)."
    else:
        guess = suggest_symbol(symbol, known)
    return f"{start}. {guess} A constant needs a value under 'parameters'."


def not_a_function(typed: str, after: Sequence[str], known: Collection[str]) -> str:
    """`after` are the tokens that follow the opening bracket."""
    bare, start = without_library(typed), f"'{typed}' is not a function"
    is_symbol = resolve(typed, known) in known
    if not is_symbol and (
        _NOISE_NAME.fullmatch(spell_out(bare)) or bare in _RANDOM_FUNCTIONS or "random." in typed
    ):
        return f"{start}: {NOISE}"
    if not is_symbol and bare.lower() == "delay":
        return f"{start}: {DELAY}"
    if not is_symbol and (meant := _function_meant(bare)):
        return f"{start}. Did you mean '{meant}'?"
    if cause := _of_time(typed, after, known):
        return f"{start}: {cause}"
    if is_symbol:
        return f"{start}; {_symbol_called(typed, after)}"
    if bare.lower() in _COMPLEX_FUNCTIONS or typed.startswith("cmath."):
        return f"{start}: {COMPLEX}"
    if bare.lower() in ("if", "ifelse", "piecewise"):
        return f"{start}: {_BRANCH}"
    if bare != typed and bare in ("max", "min"):
        return f"'{typed}' reduces an array; for two numbers write {bare}(a, b)."
    if "." in typed and built_in(last := typed.rpartition(".")[2]):
        return f"{start}; write {last} without the prefix."
    return f"{start}. There are: {', '.join(sorted(BUILT_IN))}. {DEFINE}"


def _symbol_called(symbol: str, after: Sequence[str]) -> str:
    product = f"for a product write {symbol}*(...)."
    if after[1:2] == [")"] and after[0].isdecimal():
        return f"{product} If it is an index: {_INDEX}"
    if after[1:2] in ([")"], [","]) and is_word(after[0]):
        return f"{product} If it is defined without arguments, drop the ({after[0]})."
    return product


def _function_meant(typed: str) -> str | None:
    """The function in other letter case, spelt out, or with two letters swapped."""
    word = typed.lower()
    swaps = [word[:k] + word[k + 1] + word[k] + word[k + 2 :] for k in range(1, len(word) - 1)]
    guesses = [_SPELT_OUT.get(word, word), *swaps]
    return next((g for g in guesses if g not in (typed, "square") and built_in(g)), None)


def _of_time(symbol: str, after: Sequence[str], known: Collection[str]) -> str | None:
    """What is wrong with x(t), x[t] or x(t - tau), unless the model has a symbol t."""
    if len(after) < 2 or after[0] not in _TIME_NAMES or after[0] in known:
        return None
    if after[1] == "-" and resolve(symbol, known) in known:
        return DELAY
    if after[1] not in (")", "]"):
        return TIME
    if resolve(symbol, known) in known:
        return f"if {symbol} is a variable, write it without the {after[0]}. Otherwise {TIME}"
    if _MAYBE_NOISE_NAME.fullmatch(spell_out(symbol)):
        return f"if it is white noise, {NOISE} Otherwise {TIME}"
    return TIME


def unexpected(tokens: Sequence[str], position: int, known: Collection[str], shown: str) -> str:
    """Why the token at `position` cannot stand there. The last token is empty."""
    token, before, after = tokens[position], tokens[position - 1], tokens[position + 1 :]
    if not token:
        return f"'{shown}' ends too early: an operand or a ')' is missing."
    start = f"unexpected {token!r} in '{shown}'"
    if token == "[" and is_word(before):
        return f"{start}: {_square_bracket(before, after, known)}"
    if token == "\\" and after[0] == "[":
        return f"{start}: these are Mathematica's brackets; type the letter, or its name."
    if token in _BY_SIGN:
        return f"{start}: {_BY_SIGN[token]}"
    follows_operand = before == ")" or is_word(before) or is_number(before)
    if follows_operand and (token == "(" or is_word(token) or is_number(token)):
        return _missing_operator(tokens, position, known, shown)
    return (
        f"{start}; an expression has only numbers, symbols, + - * / ^, comparisons, brackets "
        "and functions."
    )


def _square_bracket(word: str, after: Sequence[str], known: Collection[str]) -> str:
    if cause := _of_time(word, after, known):
        return cause
    if word[0].islower() or resolve(word, known) in known:
        return _INDEX
    meant = _function_meant(word)
    example = f"{meant}(...) for {word}[...]" if meant else "cos(x) for Cos[x]"
    return f"these are Mathematica's brackets; write {example}."


def _missing_operator(
    tokens: Sequence[str], position: int, known: Collection[str], shown: str
) -> str:
    token, before = tokens[position], tokens[position - 1]
    start = f"an operator is missing in '{shown}'"
    if is_number(before) and is_word(token) and resolve(token, known) not in known:
        if token in ("i", "j", "J", "im"):
            return f"'{before}{token}' is imaginary: {COMPLEX}"
        if token in ("d", "D") or re.fullmatch(r"[dD]\d+", token):
            return f"{start}. If this is Fortran's exponent, write it with e, as in 1e-3."
        if _UNIT_NAME.fullmatch(spell_out(token)):
            return f"'{token}' looks like a unit, but {_UNITS}"
    if {"if", "then", "else"} & {before, token} - set(known):
        return f"{start}, and {_BRANCH}"
    if before == "lambda" and ":" in tokens[position:]:
        return f"in '{shown}', {_LAMBDA}"
    if before == "not" and before not in known:
        return f"{start}; {_BY_SIGN['~']}"
    if built_in(before) and before not in known:
        return f"in '{shown}', {before} needs brackets; write {before}(...)."
    function = tokens[position - 3] if position >= 3 and tokens[position - 2] == "^" else ""
    if built_in(function) and function not in known:
        return f"in '{shown}' the power comes too early; write {function}(...)^{before}."
    return f"{start}; write {before}*{token}."
