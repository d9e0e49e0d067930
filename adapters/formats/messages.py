"""Knows the usual wordings in which a program, or a status in a sheet, says that a run went wrong."""

import re

_FLAGS = re.IGNORECASE | re.VERBOSE
_FRACTION = r"[-+]?\d*+(?:\.\d|e[-+]\d)"
_ERROR = re.compile(
    rf"""(?:error|exception)\b (?!  # but not the size of an error, as in "error = 3" and "Error estimates"
        \s+(?:estimat|norm|tol|bound|bar|analysis|control|handl|trap|summary)
        | (?:\s+(?!code|status|number|no\b)\w+)? (?:\s*[(\[][^()\[\]]{{1,20}}[)\]])? \s*=\s*[-+.\d]
        | ["']?\s*+(?::|is|of)?\s*+ {_FRACTION}\S*+ (?!\s+[a-z]+\s+[a-z]) )
    | \b(?: (?:with|[1-9]\d*+)\s(?:\w+\s)?errors | errors\W{{1,4}}(?:[1-9]\d*+(?![.e])|occurred|found)
        | failed | failure(?=\s*+(?:[:!."'\]]|in\b|at\b|$)) | unsuccessful | fatal | severe(?=\s?[(:])
        | status\W{{1,4}}fail | premature(?:ly)? | not\s(?:been\s)?(?:completed|finished|successful)
        | abort(?:ed|ing) | killed | crashed | abnormal(?:ly)? | timed\sout | out\sof\smemory | panic(?:ked)?
        | (?:segmentation|access)\s(?:fault|violation) | core\sdumped | traceback | received\ssignal
        | singular\smatrix | matrix\sis\ssingular | nans?\s(?:detected|encountered|found) )\b""",
    _FLAGS,
)
_DIVERGENCE = re.compile(
    rf"""(?<![^\W_])(?: diverg(?:ed|es|ing|ent) | blew\sup | divergence\b (?!\s+of\b|[\s:=]*+{_FRACTION})
    | (?:not|no|never|\w+n't|cannot|without|(?:fail\w*|unable)\sto|(?:lack|loss)\sof)
        [\s_] (?:(?:yet|fully|be|reach|achieve)\s)? converg\w+\b (?!\s(?:problem|issue|fail|err))
    | (?:non|un)-?converg\w+ | convergence\s(?:\w+\s){{0,3}}(?:fail\w*|not|problems?)
    | (?:converged|success)["']?\s*[=:]\s*["']?(?:false|no|0|f)
    | (?:max\w*\.?\s(?:\w+\.?\s){{0,3}}iterations?|iterations?\slimit) (?:\W{{1,3}}\w+){{0,3}}?
        \W{{1,3}} (?:reached|exceeded)
    | (?:reached|exceeded)\s(?:\w+\s){{0,4}} (?:iterations?\slimit|max\w*\s(?:\w+\s){{0,2}}iterations)
    | too\smany\s(?:iterations|cutbacks|attempts)
    | (?:(?:time)?step|size|increment)\stoo\ssmall )(?![^\W_])""",
    _FLAGS,
)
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
_WARNING = re.compile(r"\W*+(?:\w++\W++){0,2}?warn(?:ing)?\b|\W*+(?:note|info)\s*[:\]]", re.IGNORECASE)

# In lower case, each of those wordings holds one of these, which are quicker to look for in a large file.
STEMS = re.compile(
    r"error|except|fail|succes|fatal|severe|abort|kill|crash|abnorm|timed|memory|panic|fault|violat|dumped"
    r"|traceback|signal|singular|nans? [def]|verg|iteration|too |premat|not [bcf]|blew"
)


def is_warning(line: str) -> bool:
    return bool(_WARNING.match(line))


def reports_error(line: str) -> bool:
    """An error that is only warned of, or that the program says it ignores, is none."""
    return _affirms(_ERROR, line) and not is_warning(line) and not re.search(r"\bignor(?:ed|ing)\b", line)


def reports_divergence(line: str) -> bool:
    return _affirms(_DIVERGENCE, line)


def _affirms(wording: re.Pattern[str], line: str) -> bool:
    return any(
        not _DENIED_BEFORE.search(line, max(0, match.start() - _CONTEXT), match.start())
        and not _DENIED_AFTER.match(line, match.end(), match.end() + _CONTEXT)
        for match in wording.finditer(line)
    )
