"""The dashboard's pages: the title of each, by its address."""

PAGES = {
    "explore": "Explore",
    "learn": "Learn",
    "what_if": "What if",
    "cohort": "Your cohort",
    "running_hr": "Running HR",
    "study": "Study",
    "methods": "Methods",
}
