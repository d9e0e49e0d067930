"""Knows the usual wordings in which a program, or a status in a sheet, says that a run went wrong."""

import re

_FLAGS = re.IGNORECASE | re.VERBOSE
_FRACTION = r"[-+]?\d*+(?:\.\d|e[-+]\d)"
_FATAL = r"""fatal | critical(?=[:\]]) | severe(?=\s?[(:]) | abort(?:ed|ing)?(?!\son\b) | killed | crashed
    | abnormal(?:ly)? | premature(?:ly)? | (?<!\S\s)terminated$ | timed\sout | out\sof\smemory | panic(?:ked)?
    | (?:segmentation|access)\s(?:fault|violation) | core\sdumped | traceback | received\ssignal
    | (?:^stop|exit\s(?:code|status):?)\s[1-9]\d*"""
_DIVERGENCE = rf"""diverg(?:ed|es|ing|ent) | divergence\b (?!\s+of\b|[\s:=]*+{_FRACTION}) | blew\sup
    | (?:solution|solver|simulation)\s(?:\w+\s){{1,2}}unstable | residuals?\W{{1,4}}(?:is\s)?(?:nan|inf)
    | (?:not|no|never|\w++(?<=n)'t|cannot|without|(?:fail\w*|unable)\sto|(?:lack|loss)\sof) [\s_]
        (?:(?:yet|fully|be|reach|achieve|the)\s){{0,2}} (?:converg\w++|(?<=reach\sthe\s)tolerance)
        (?!\s(?:problem|issue|fail|err))
    | (?:non|un)-?converg\w+ | convergence\s(?:\w+\s){{0,3}}(?:fail\w*|not|problems?)
    | (?:converge(?:d|nce)|success)["']?\s*[=:]\s*["']?(?:false|no|0(?!\.)|f)
    | (?:max\w*\.?\s(?:\w+\.?\s){{0,3}}iterations?|iterations?\slimit) (?:\W{{1,3}}\w+){{0,3}}?
        \W{{1,3}} (?:reached|exceeded)
    | (?:reached|exceeded)\s(?:\w+\s){{0,4}} (?:iterations?\slimit|max\w*\s(?:\w+\s){{0,2}}iterations)
    | too\smany\s(?:iterations|cutbacks|attempts) | (?:(?:time)?step|size|increment)\stoo\ssmall"""
_ERROR = rf"""[a-z]{{0,30}}(?:error|exception)\b (?!  # but not its size, as in "error = 3" and "Error norms"
        \s+(?:estimat|norm|tol|bound|bar|analysis|control|handl|trap|summary)
        | (?:\s+(?!code|status|number|no\b)\w+)? (?:\s*[(\[][^()\[\]]{{1,20}}[)\]])? \s*=\s*[-+.\d]
        | ["']?\s*+(?::|is|of)?\s*+ {_FRACTION}\S*+ (?!\s+[a-z]+\s+[a-z]) )
    | (?:with|[1-9]\d*+)\s(?:\w+\s)?errors | errors\W{{1,4}}(?:[1-9]\d*+(?![.e])|occurred|found|were)
    | (?<!\S\s)err(?=[:\]]\s*[a-z]) | failed | status\W{{1,4}}fail | unsuccessful
    | failure(?=\s*+(?:[:!."'\]]|(?:in|at|after|during)\b|$))
    | not\s(?:been\s)?(?:completed|finished|successful)
    | singular\smatrix | matrix\sis\ssingular | nans?\s(?:detected|encountered|found)"""
_WORDINGS = {
    kind: re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])", _FLAGS)
    for kind, words in {"fatal": _FATAL, "divergence": _DIVERGENCE, "error": _ERROR}.items()
}
# As in "no errors", "0 failed", "stop on error" and "relative error"; and then as in "failed: 0".
_DENIED_BEFORE = re.compile(
    r"""(?: \b(?:no|zero|without)\s(?:\w+\s(?:or\s)?)? | (?:^\s*|[,;(]\s?|with\s|and\s)0\s(?:\w+\s)?
    | \b(?:not|on|if|relative|absolute|standard|rms|mean|max\w*\.?)\s )\Z""",
    _FLAGS,
)
_DENIED_AFTER = re.compile(
    r"""(?:\s\w{3,}){0,2}["']?\s*[=:]\s*(?:(?:0|false|no|none|null)\s*(?:[,;}]|$)|"")""", _FLAGS
)
_CONTEXT = 40  # characters in which a denial is looked for
_WARNING = re.compile(r"\W*+(?:\w++\W++){0,2}?warn(?:ing)?\b", re.IGNORECASE)

# In lower case, each of those wordings holds one of these, which are quicker to look for in a large file.
STEMS = re.compile(
    r"err|except|fail|succes|fatal|critical|severe|abort|kill|crash|abnorm|premat|terminated|timed|memory"
    r"|panic|fault|violat|dumped|traceback|signal|stop |exit |verg|blew|unstable|nan|inf|toler|iteration"
    r"|too |not [bcf]|singular"
)


def is_warning(line: str) -> bool:
    return bool(_WARNING.match(line))


def reports_error(line: str) -> bool:
    """An error that is only warned of, or that the program says it ignores, is none unless it is fatal."""
    if _affirms("fatal", line):
        return True
    return _affirms("error", line) and not is_warning(line) and not re.search(r"\bignor(?:ed|ing)\b", line)


def reports_divergence(line: str) -> bool:
    return _affirms("divergence", line)


def _affirms(kind: str, line: str) -> bool:
    return any(
        not _DENIED_BEFORE.search(line, max(0, match.start() - _CONTEXT), match.start())
        and not _DENIED_AFTER.match(line, match.end(), match.end() + _CONTEXT)
        for match in _WORDINGS[kind].finditer(line)
    )
