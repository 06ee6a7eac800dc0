//! The axiomatic modules of section 6.2 of the thesis.

const TAXONOMY: &str = "
    Low :: High :- Low :: Middle, Middle :: High.
    Class :: Class :- _ : Class.
    Thing : High :- Thing : Low, Low :: High.";

const ACYCLIC: &str = ":- One :: Other, Other :: One, One != Other.";

/// `_single` has what a head has said with `->`.
const FUNCTIONAL: &str = "
    :- _single(Thing, Name, One), _single(Thing, Name, Other), One != Other.
    :- Class[Name *-> One], Class[Name *-> Other], One != Other.";

const STRUCTURAL: &str = "
    Low[Name => Type] :- Low :: High, High[Name => Type].
    Low[Name =>> Type] :- Low :: High, High[Name =>> Type].";

const BEHAVIOURAL: &str = "
    _overridden(High, Name, Low) :- Middle[Name *-> _], Low :: Middle, Middle :: High, Low != Middle, Middle != High.
    _inheritable(Low, Name, High) :- Low :: High, High[Name *-> _], not _overridden(High, Name, Low).
    Low[Name *-> Value] v _blocked(Low, Name, Value) :- _inheritable(Low, Name, High), High[Name *-> Value].
    :- _inheritable(Low, Name, _), not Low[Name *-> _].
    _indirect(Thing, High) :- Thing : High, Thing : Low, Low :: High, Low != High.
    Thing[Name -> Value] v _declined(Thing, Name, Value) :- Thing : Class, Class[Name *-> Value], not _indirect(Thing, Class).
    :- _inheritable(Class, Name, Class), Thing : Class, not Thing[Name -> _].";

const CONSTRUCTIVE: &str = "Value : Type :- Class[Name => Type], Thing : Class[Name -> Value].";

const WELL_TYPED: &str = ":- Class[Name => Type], Thing : Class[Name -> Value], not Value : Type.";

/// Each module's name, and its texts.
pub(super) const MODULES: [(&str, &[&str]); 7] = [
    ("C", &[TAXONOMY, ACYCLIC]),
    ("C'", &[TAXONOMY]),
    ("F", &[FUNCTIONAL]),
    ("S", &[STRUCTURAL]),
    ("B", &[BEHAVIOURAL]),
    ("CO", &[CONSTRUCTIVE]),
    ("W", &[WELL_TYPED]),
];
