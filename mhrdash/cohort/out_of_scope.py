"""The designs that mhrdash does not analyse, each with a tool that does."""

DELAYED_ENTRY = (
    "Delayed entry is out of scope: use Surv(entry, exit, event) in R's survival package."
)
CHANGING_TREATMENT = (
    "Treatment that starts or changes during follow-up is out of scope: use a time-dependent Cox "
    "model, as with tmerge and coxph in R's survival package."
)
IMPUTATION = "Multiple imputation is out of scope: R's mice package does it."
SURVEY_STRATA = "Survey strata are out of scope: R's survey package allows for them."
SUBGROUP_TESTS = (
    "Testing whether the effect differs between subgroups is out of scope: use a Cox model with "
    "that interaction, as with coxph in R's survival package."
)
COMPOSITE = (
    "A composite of several columns is out of scope. In your file, make one flag that is 1 if any "
    "of the events happened, and one time: the earliest of them, or else the end of follow-up."
)
