"""Which of a cohort's assumptions fail. docs/cohorts.md gives the rules under "The checks".

A check fails only if the departure is both beyond chance and large enough to matter.
"""
