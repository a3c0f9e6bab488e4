"""Results for people and for programs: terminal reports, figures and JSON."""
