"""What `ask` knows of English: closed classes of words, irregular forms, and what each question word asks for.

None of it depends on a graph. A question in another language is read by its names and stems alone.
"""

from __future__ import annotations


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


BE = _set("is are was were be been being am s")
DO = _set("do does did")
AUXILIARIES = BE | DO | _set("has have had can could will would shall should may might must")
DETERMINERS = _set("a an the all any some each every this that these those its his her their our my your")
PREPOSITIONS = _set(
    "about across along among around as at by for from in inside into near of off on onto out through to toward "
    "towards up upon via with within"
)
QUESTION_WORDS = _set("what which who whom whose when where how why")
IMPERATIVES = _set("name list show give find tell get display return fetch search look")
# These only frame a question, as in "I want to know", unless the graph has such a type.
FRAMING_VERBS = _set("want need know like exist exists called named listed interested interest")
BEFORE_FRAMING_VERBS = _set("i we you to d would m am")
FUNCTION_WORDS = (
    AUXILIARIES
    | DETERMINERS
    | PREPOSITIONS
    | QUESTION_WORDS
    | FRAMING_VERBS
    | _set(
        "and or but if so then than there here i me we us you he him she it they them one ones please both either just "
        "also too very ever else d ll m re ve t especially particular particularly etc concerning regarding"
    )
)

# These ask for a path that goes out along a relationship and back along the same type.
SURE_RETURN_CUES = _set("same share shares shared sharing together co")
RETURN_CUES = SURE_RETURN_CUES | _set("also too common alongside fellow other another else")

LIKENESS = _set("similar related resembling")
CONNECTING = _set("connected connection connections connects related relationship linked link path")
COUNTING = _set("many count total sum average mean median")
COMPARING = _set(
    "most least more less fewer fewest than best worst top first last latest earliest later earlier before after since "
    "until above below over between largest biggest smallest highest lowest longest shortest oldest youngest newest "
    "cheapest greatest deepest tallest larger bigger smaller higher lower longer shorter older younger newer cheaper "
    "greater maximum minimum"
)
NEGATION = _set("not no never without except excluding neither nor none cannot isn aren wasn weren don doesn didn hasn")

# Relationships with these words in their type hold in both directions.
SYMMETRIC = _set(
    "adjacent border collaborate colleague connect friend know marry meet merge neighbor neighbour partner relate "
    "sibling similar spouse synonym with"
)

# The nouns, in a label or property name, that answer each kind of question.
ANSWER_TYPES = {
    "who": _set(
        "person people human individual user member actor agent artist athlete author buyer character citizen client "
        "composer contact contributor creator customer developer director doctor driver editor employee founder guest "
        "inventor investor manager musician officer owner passenger patient performer player producer researcher "
        "scientist seller singer speaker staff student teacher worker writer business carrier company firm "
        "manufacturer organisation organization provider publisher shipper supplier vendor"
    ),
    "where": _set("place location address city town village country nation province state region continent site venue"),
    "when": _set("year date time day month decade"),
    "kind": _set("kind type sort category genre class style"),
    "old": _set("age born birth"),
    "long": _set("length duration runtime minutes seconds milliseconds"),
    "tall": _set("height"),
    "high": _set("height elevation altitude"),
    "deep": _set("depth"),
    "wide": _set("width"),
    "big": _set("size area"),
    "large": _set("size area"),
    "heavy": _set("weight mass"),
    "far": _set("distance"),
    "much": _set("price cost amount total"),
}
# Those who do what a verb says, where their name is not made from it as `writer` is from `write`.
DOERS = {
    "write": _set("author composer novelist poet"),
    "author": _set("writer"),
    "buy": _set("customer client purchaser"),
    "purchase": _set("customer client buyer"),
    "sell": _set("vendor supplier merchant"),
    "make": _set("manufacturer producer"),
    "sing": _set("artist performer"),
    "perform": _set("artist singer musician"),
    "paint": _set("artist"),
    "teach": _set("instructor professor lecturer"),
    "treat": _set("doctor physician"),
    "fly": _set("pilot airline"),
    "deliver": _set("shipper carrier courier"),
}
OUT_OF_SCOPE = COUNTING | COMPARING | NEGATION
KINDS = _set("kind kinds type types sort sorts")

# Each verb or noun, and then the forms that a stemmer does not reduce to it.
_IRREGULAR = """
bear born birth, begin began begun, bring brought, build built, buy bought, catch caught, choose chose chosen,
come came, die died death dead, draw drew drawn, drive drove driven, eat ate eaten, fall fell fallen, feed fed,
fight fought, fly flew flown, give gave given, go went gone, grow grew grown, hear heard, hold held, keep kept,
know knew known, lead led, leave left, lend lent, lose lost, make made, meet met, pay paid, ride rode ridden, run ran,
say said, see saw seen, sell sold sale sales, send sent, shoot shot, sing sang sung, speak spoke spoken, spend spent,
steal stole stolen, take took taken, teach taught, tell told, think thought, throw threw thrown, wear wore worn,
win won, write wrote written, person people, child children, man men, woman women
"""
BASE_FORMS = {form: base for base, *forms in map(str.split, _IRREGULAR.split(",")) for form in forms}
_IRREGULAR_NOUNS = _set("birth death sale sales people children men women")
_IRREGULAR_PLACES = """
american usa unitedstates, british uk unitedkingdom, czech czechia czechrepublic, danish denmark, dutch netherlands,
english england, finnish finland, french france, greek greece, irish ireland, norwegian norway, peruvian peru,
polish poland, portuguese portugal, scottish scotland, spanish spain, swiss switzerland, thai thailand, welsh wales
"""
_PLACES = {adjective: places for adjective, *places in map(str.split, _IRREGULAR_PLACES.split(","))}
_PLACE_ENDINGS = ("", "a", "e", "o", "y", "ia", "en", "ey", "ium")


def places_of(word: str) -> list[str]:
    """How the place behind an adjective may be spelled, without spaces: among those for `canadian` is `canada`."""
    roots = [word.removesuffix(it) for it in ("", "i", "an", "ian", "ese", "ish") if word.endswith(it or "an")]
    regular = (root + ending for root in roots if len(root) >= 3 for ending in _PLACE_ENDINGS)
    return [each for each in dict.fromkeys([*_PLACES.get(word, ()), *regular]) if each != word]


def is_participle(word: str) -> bool:
    """Whether the word looks like a past tense or a past participle."""
    return (word.endswith("ed") and len(word) > 4) or (word in BASE_FORMS and word not in _IRREGULAR_NOUNS)


def is_verb_form(word: str) -> bool:
    return is_participle(word) or (word.endswith("ing") and len(word) > 5)


def is_agent_noun(word: str) -> bool:
    """Whether the word looks like one who does something, as `writer` and `directors` do."""
    return len(word) > 4 and word.removesuffix("s").endswith(("er", "or"))


def is_plural(word: str) -> bool:
    return word in ("people", "children", "men", "women") or (word.endswith("s") and not word.endswith(("ss", "us")))


def without_derivation(word: str) -> str:
    """The verb behind an irregular form, an agent noun or a noun of action, still to be stemmed."""
    if word in BASE_FORMS:
        return BASE_FORMS[word]
    singular = word.removesuffix("s")
    for suffix in ("ation", "ment", "ship", "ion", "er", "or"):
        if singular.endswith(suffix) and len(singular) - len(suffix) >= 3:
            return singular.removesuffix(suffix)
    return word
