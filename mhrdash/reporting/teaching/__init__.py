"""A class after the lesson: its problems, and the sheets for students and for the lecturer."""
