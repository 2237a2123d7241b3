"""What an arm's name says of its role. Tables, registry records and pasted text all ask here."""

import re

# Abbreviations are safe only as a whole word of a header, as in n.ctrl.
TREATMENT_WORDS = ("treatment", "treated", "experimental", "intervention", "active")
TREATMENT_ABBREVIATIONS = ("treat", "trt", "tx", "exp", "e", "t")
CONTROL_WORDS = ("control", "controls", "comparator", "placebo", "pbo")
CONTROL_ABBREVIATIONS = ("ctrl", "ctl", "cont", "con", "plac", "c")
# And these only where the other arm has such a header too, as in nI and nC.
TREATMENT_INITIALS, CONTROL_INITIALS = ("i", "int", "ti", "tto"), ("ci",)
NEGATIONS = frozenset({"no", "non", "not", "without"})

_DUMMY = r"placebos?|pbo|sham|vehicle|sugar pill"
_USUAL_CARE = (
    r"(usual|standard|routine) (\w+ )?care|standard of care|(treatment|care) as usual|tau"
    r"|no (treatment|intervention)|untreated|wait ?(ing )?list"
)
_NUMBERED = r"(arm|group) \w{1,3} "
_PLAIN_CONTROL = re.compile(
    rf"({_NUMBERED}|\w )?"
    rf"((the|matching|matched|oral|iv|saline|inactive|active|attention|{_USUAL_CARE}) )?"
    rf"({_DUMMY}|sham( [a-z]+){{1,2}}|{_USUAL_CARE}|{'|'.join(CONTROL_WORDS)}"
    r"|comparison|reference|con|ctrl|ctl|plac)"
    r"( (group|arm|control|comparator|only|alone|tablets?|capsules?|pill|condition))*"
)
_CONTROL_WORD = re.compile(
    rf"\b({_DUMMY}|{_USUAL_CARE}|control (group|arm|condition)|negative control)\b"
    rf"|^({_NUMBERED})?(controls?|comparison)\b"
)
_COMBINED = re.compile(r"[+&]|\b(plus|and|with)\b|[a-z]{4} ?/ ?[a-z]{4}|/ ?placebo|placebo ?/")


def plain_words(name: str) -> str:
    """In lower case, with single spaces between its words and numbers."""
    return " ".join(re.findall(r"[0-9]+(?:\.[0-9]+)?|[^\W\d_]+", name.lower()[:300]))


def is_combination(name: str) -> bool:
    return bool(_COMBINED.search(name.lower()))


def is_plain_treatment(name: str) -> bool:
    """Whether the name says only that it is the treatment, as "Active treatment" does."""
    words = set(plain_words(name).split()) - {"the", "group", "arm"}
    return bool(words) and words <= set(TREATMENT_WORDS)


def is_plain_control(name: str) -> bool:
    """Whether the name says nothing else, as "Matching placebo" and "Usual care alone" do."""
    return bool(_PLAIN_CONTROL.fullmatch(plain_words(name))) and not is_combination(name)


def begins_as_control(name: str) -> bool:
    """As "Placebo gel" and "Control (leaflet)" do, and "Placebo + drug" does not."""
    opening = rf"({_DUMMY}|{_USUAL_CARE}|controls? (group|arm|condition))\b"
    begins = re.match(opening, plain_words(name)) or re.match(
        r"(?i)\s*controls? ?([(:,]|- |\d)", name
    )
    return bool(begins) and not is_combination(name)


def mentions_control(name: str) -> bool:
    """This alone proves nothing: "Drug plus usual care" mentions one too."""
    return bool(_CONTROL_WORD.search(plain_words(name)))


def mentions_dummy(name: str, *, first: bool = False) -> bool:
    """A placebo or a sham: anywhere in the name, or as its `first` word."""
    return bool(re.search(rf"{'^' * first}\b({_DUMMY})\b", plain_words(name)))
