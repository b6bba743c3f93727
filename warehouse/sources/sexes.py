"""The words by which every reader knows a sex, in lower case."""

SEX_WORDS = {
    **dict.fromkeys(("female", "females", "f", "women", "woman", "w"), "female"),
    **dict.fromkeys(("male", "males", "m", "men", "man"), "male"),
}
BOTH_SEXES = ("total", "both", "all", "persons", "t")
