"""The keywords that say which data to use. No option of a piece may be named like one of them."""

# A model may declare these as columns of its own, and then reads them itself.
DECLARABLE = ("group", "id", "cluster")

TABLE_WORDS = (
    "column",
    "versus",
    "groups",
    "against",
    "where",
    "by",
    "frequency",
    "success",
    "categories",
    "missing",
    "label_case",
    "on_error",
    "ignore",
    "crossed",
    *DECLARABLE,
)

DATA_WORDS = ("data", "axis", "nan_policy", "censored", "logged", "at_visit", *TABLE_WORDS)
